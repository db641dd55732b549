# `make help` lists the targets. Everything that is built goes under $(BUILD).
VERSION := 0.2.0-dev
BUILD ?= build
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g

ifeq ($(MAKELEVEL),0)
MAKEFLAGS += --jobs=$(shell nproc)
endif
MAKEFLAGS += --no-print-directory --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDARY:

BUILD_PACKAGES := gcc libc6-dev libevent-dev libnghttp2-dev libssl-dev libprotobuf-c-dev \
	protobuf-c-compiler protobuf-compiler libprotobuf-dev grpc-proto libsqlite3-dev libyaml-dev \
	libjansson-dev libcsv-dev libsystemd-dev libnats-dev libexpat1-dev libjs-dygraphs
TEST_PACKAGES := libcmocka-dev python3-pytest python3-pytest-xdist python3-grpcio \
	python3-protobuf python3-yaml python3-h2 python3-cryptography python3-scipy python3-pyelftools \
	python3-pandas protobuf-compiler-grpc g++ tshark chromium chromium-driver python3-selenium curl \
	pkgconf systemd man-db
BENCH_PACKAGES := g++ libgrpc++-dev libc-ares-dev libre2-dev
LINT_PACKAGES := clang-format clang-tidy flake8 mypy eslint node-typescript

.PHONY: all demo run help clean
all:

include mk/build.mk
include mk/public.mk
include mk/install.mk
include mk/check.mk
include mk/upgrade.mk
include mk/fuzz.mk
include mk/bench.mk

demo: all ## run the daemon with an example site and scheduler, show the results, and stop
	@scripts/demo $(BUILD)

run: all ## run the same daemon in the foreground, with its files in build/site
	@scripts/demo $(BUILD) $(BUILD)/site

help: ## show this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile mk/*.mk | expand -t 14

clean: ## remove all that was built
	rm -rf $(BUILD)
