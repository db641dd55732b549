# The code that is made from .proto files: the project's own, and gRPC's for health and reflection.

PROTOS := $(patsubst proto/%,%,$(wildcard proto/csi/v1/*.proto))
GRPC_PROTOS := grpc/health/v1/health.proto grpc/reflection/v1/reflection.proto \
	grpc/reflection/v1alpha/reflection.proto
PROTOC := protoc -Iproto -I/usr/share/grpc-proto -I/usr/include

PROTO_C := $(patsubst %.proto,$(GEN)/%.pb-c.c,$(PROTOS))
STOCK_C := $(patsubst %.proto,$(GEN)/%.pb-c.c,$(GRPC_PROTOS) google/protobuf/descriptor.proto)
FLAG_PROTOS := $(wildcard proto/csictl/*.proto)
FLAGS_C := $(FLAG_PROTOS:proto/%.proto=$(GEN)/%.pb-c.c)
LIBRARY_C := $(PROTO_C) $(STOCK_C) $(GEN)/descriptors.c $(GEN)/help.c
GENERATED_C := $(LIBRARY_C) $(FLAGS_C)
CSICTL_GENERATED := $(FLAGS_C:$(GEN)/%.c=$(BUILD)/obj/gen/%.o) $(BUILD)/obj/gen/console_assets.o

$(PROTO_C) &: $(addprefix proto/,$(PROTOS))
	$(call step,PROTOC) $(PROTOC) --c_out=$(GEN) $(PROTOS)

# With this rule, make looks at a header's time after protoc has run, and not before.
$(GEN)/%.pb-c.h: $(GEN)/%.pb-c.c ;

$(STOCK_C): $(GEN)/%.pb-c.c:
	$(call step,PROTOC) $(PROTOC) --c_out=$(GEN) $*.proto

$(GEN)/descriptors.pb: $(addprefix proto/,$(PROTOS))
	$(call step,PROTOC) $(PROTOC) --include_imports --descriptor_set_out=$@ $(PROTOS) $(GRPC_PROTOS)

$(GEN)/descriptors.c: $(GEN)/descriptors.pb
	$(call step,GEN) { echo '#include "api/message.h"'; echo 'const uint8_t api_descriptors[] = {'; \
		od -An -v -tu1 $< | sed 's/[0-9][0-9]*/&,/g'; \
		echo '}; const size_t api_descriptors_size = sizeof api_descriptors;'; } >$@

$(FLAGS_C): $(GEN)/%.pb-c.c: proto/%.proto $(PROTO_C)
	$(call step,PROTOC) $(PROTOC) --c_out=$(GEN) $*.proto

$(GEN)/help.c: scripts/field-help.awk $(addprefix proto/,$(PROTOS)) $(FLAG_PROTOS)
	$(call step,GEN) awk -f $^ >$@

# The console's page, in the order in which it loads. The chart library comes from Debian.
DYGRAPHS ?= /usr/share/javascript/dygraphs/dygraph.min.js
PAGE := clients/csictl/console/page
PAGE_SCRIPTS := $(patsubst %,$(PAGE)/%.js,dom format address source table chart chart_marks blocks \
	grid site_page cell_page ue_page findings_page search_page toolbar main)

$(GEN)/console_assets.c: scripts/embed-files $(PAGE)/page.html $(PAGE)/style.css $(DYGRAPHS) \
	$(PAGE_SCRIPTS)
	$(call step,GEN) $^ >$@

PYTHON_STUBS := $(BUILD)/python/csi/v1/site_pb2.py

.PHONY: python-stubs
python-stubs: ## install missing packages, and make the stubs for Python's grpcio in build/python
	@scripts/install-packages protobuf-compiler protobuf-compiler-grpc python3-grpcio \
		python3-protobuf python3-yaml
	@$(MAKE) $(PYTHON_STUBS)

$(PYTHON_STUBS): $(addprefix proto/,$(PROTOS))
	$(call step,PROTOC) $(PROTOC) --python_out=$(BUILD)/python --grpc_out=$(BUILD)/python \
		--plugin=protoc-gen-grpc=$$(command -v grpc_python_plugin) $(PROTOS)
