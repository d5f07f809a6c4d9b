#![no_main]

libfuzzer_sys::fuzz_target!(|patches: Vec<(u16, u8, Vec<u8>)>| grantd::fuzzing::stored(&patches));
