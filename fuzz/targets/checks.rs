#![no_main]

libfuzzer_sys::fuzz_target!(|message: &[u8]| grantd::fuzzing::checks(message));
