<packet>
<field name="frame.number" show="1"/>
<field name="lte-rrc.DL_DCCH_Message_element" showname="DL-DCCH-Message">
<field name="lte-rrc.dL_DCCH_Message.message" showname="message: c1 (0)" show="0">
<field name="lte-rrc.c1" showname="c1: rrcConnectionReconfiguration (4)" show="4">
<field name="lte-rrc.rrcConnectionReconfiguration_element" showname="rrcConnectionReconfiguration"/>
</field>
</field>
</field>
</packet>
<packet>
<field name="lte-rrc.DL_DCCH_Message_element" showname="DL-DCCH-Message">
<field name="lte-rrc.dL_DCCH_Message.message" showname="message: c1 (0)" show="0">
<field name="lte-rrc.c1" showname="c1: rrcConnectionRelease (5)" show="5">
<field name="lte-rrc.rrcConnectionRelease_element" showname="rrcConnectionRelease"/>
</field>
</field>
</field>
</packet>
