.PHONY: test-other-processors

FUZZ_SECONDS ?= 60

# The differential fuzzer under qemu-user: on x86-64 without AVX, without SSE4.1, and on aarch64.
# The last needs gcc-aarch64-linux-gnu and libc6-dev-arm64-cross.
test-other-processors:
	cargo build -p fbdsim-differential --example fuzz
	qemu-x86_64 -cpu Nehalem target/debug/examples/fuzz --seconds $(FUZZ_SECONDS)
	qemu-x86_64 -cpu core2duo target/debug/examples/fuzz --seconds $(FUZZ_SECONDS)
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
	interp/cargo-cross aarch64-unknown-linux-gnu run -p fbdsim-differential --example fuzz -- --seconds $(FUZZ_SECONDS)
