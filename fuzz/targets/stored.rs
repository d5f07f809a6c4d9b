#![no_main]

libfuzzer_sys::fuzz_target!(
    |input: (u8, Vec<(u16, u8, Vec<u8>)>)| grantd::fuzzing::stored(input.0, &input.1)
);
