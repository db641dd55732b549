#include "api/calc/calc.h"

static const struct calculation {
    const ProtobufCMessageDescriptor *request;
    bool (*run)(struct api_call *call);
} calculations[] = {
    {TYPE(pairs_request), api_calc_pairs},
    {TYPE(pairings_request), api_calc_pairings},
    {TYPE(ports_request), api_calc_ports},
    {TYPE(csi_rs_occasions_request), api_calc_csi_rs_occasions},
    {TYPE(occasions_request), api_calc_occasions},
    {TYPE(payload_request), api_calc_payload},
    {TYPE(aperiodic_request), api_calc_aperiodic},
    {TYPE(cqi_request), api_calc_cqi},
    {TYPE(sfbc_request), api_calc_sfbc},
    {TYPE(downlink_dmrs_request), api_calc_downlink_dmrs},
    {TYPE(uplink_dmrs_request), api_calc_uplink_dmrs},
    {TYPE(phich_request), api_calc_phich},
    {TYPE(leakage_request), api_calc_leakage},
    {TYPE(rank_request), api_calc_rank},
    {TYPE(plan_request), api_calc_plan},
    {TYPE(audit_request), api_calc_audit},
};

bool api_calculate(struct api_call *call)
{
    const ProtobufCMessage *request = call->request;
    const struct calculation *calculation = calculations;

    while (calculation->request != request->descriptor)
        calculation++;
    return calculation->run(call);
}
