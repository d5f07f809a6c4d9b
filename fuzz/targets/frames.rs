//! The repair of `:authority` on Unix sockets, which sees a client's bytes before HTTP/2 does.

#![no_main]

#[path = "../../src/server/transport/authority/frames.rs"]
mod frames;
#[path = "../../src/server/transport/authority/hpack.rs"]
mod hpack;

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    let in_reads_of = |size| {
        let (mut bytes, mut follower) = ([&[0; 24], input.1].concat(), frames::Frames::new());
        bytes
            .chunks_mut(size)
            .for_each(|read| follower.repair(read));
        bytes
    };
    assert_eq!(
        in_reads_of(usize::from(input.0) + 1),
        in_reads_of(usize::MAX)
    );
});
