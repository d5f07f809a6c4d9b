#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| _ = grantd::fuzzing::criteria(text));
