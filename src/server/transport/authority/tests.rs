//! Hand-built frames, with `h2` itself as the judge.

use tokio::io::{AsyncWriteExt, duplex};

use super::*;

const PATH: &[u8] = b"run%2Fgrantd%2Fa.sock";
/// POST, http and "/", from the static table.
const REQUEST_LINE: [u8; 3] = [0x83, 0x86, 0x84];
const END_HEADERS: u8 = 0x4;

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [
        &(payload.len() as u32).to_be_bytes()[1..],
        &[kind, flags],
        &stream.to_be_bytes(),
        payload,
    ]
    .concat()
}

fn request(stream: u32, fields: &[u8]) -> Vec<u8> {
    frame(1, END_HEADERS, stream, &[&REQUEST_LINE, fields].concat())
}

fn string(text: &[u8]) -> Vec<u8> {
    match text.len() {
        short @ ..127 => [&[short as u8], text].concat(),
        long => [
            &[127, 0x80 | (long - 127) as u8, ((long - 127) >> 7) as u8],
            text,
        ]
        .concat(),
    }
}

fn remembered(name: &[u8], value: &[u8]) -> Vec<u8> {
    [vec![0x40], string(name), string(value)].concat()
}

fn connection(frames: &[u8]) -> Vec<u8> {
    [
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".as_slice(),
        &frame(4, 0, 0, &[]),
        frames,
    ]
    .concat()
}

/// The requests that `h2` accepts from these bytes, as they are.
async fn accepted(bytes: &[u8]) -> Vec<http::request::Parts> {
    let (mut client, server) = duplex(1 << 20);
    client.write_all(bytes).await.unwrap();
    let mut server = h2::server::handshake(server).await.unwrap();
    let mut requests = Vec::new();
    while let Ok(Some(Ok((request, _)))) =
        tokio::time::timeout(std::time::Duration::from_secs(1), server.accept()).await
    {
        requests.push(request.into_parts().0);
    }
    requests
}

/// The connection after repair, which must be the same however the reads fall.
fn repaired(frames: &[u8]) -> Vec<u8> {
    let in_reads_of = |size| {
        let mut bytes = connection(frames);
        let mut follower = Frames::new();
        for read in bytes.chunks_mut(size) {
            follower.repair(read);
        }
        bytes
    };
    let whole = in_reads_of(usize::MAX);
    for size in 1..40 {
        assert_eq!(in_reads_of(size), whole, "reads of {size}");
    }
    whole
}

#[tokio::test(start_paused = true)]
async fn every_spelling_of_the_name_is_repaired() {
    let huffman_name = vec![0x00, 0x88, 0xb8, 0x3b, 0x53, 0x39, 0xec, 0x32, 0x7d, 0x7f];
    let literal_name = [vec![0x40], string(b":authority")].concat();
    for name in [
        vec![0x41],
        vec![0x01],
        vec![0x11],
        literal_name,
        huffman_name,
    ] {
        for value in [PATH, b"/run/grantd.sock", &[b'%'; 300]] {
            let frames = request(1, &[name.clone(), string(value)].concat());
            assert!(
                accepted(&connection(&frames)).await.is_empty(),
                "h2 no longer needs the repair"
            );
            assert_eq!(accepted(&repaired(&frames)).await.len(), 1, "{name:x?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_dynamic_table_keeps_its_meaning() {
    let frames = [
        request(
            1,
            &[
                remembered(b":authority", PATH),
                remembered(b"x-share", b"50%"),
            ]
            .concat(),
        ),
        request(3, &[0x80 | 63, 0x80 | 62]),
        request(
            5,
            &[
                vec![0x7f, 0],
                string(b"other%2F"),
                vec![0x7f, 0],
                string(b"60%"),
            ]
            .concat(),
        ),
    ];
    let requests = accepted(&repaired(&frames.concat())).await;
    assert_eq!(
        requests
            .iter()
            .map(|request| &request.headers["x-share"])
            .collect::<Vec<_>>(),
        ["50%", "50%", "60%"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_huffman_value_of_any_length_is_replaced_by_no_longer_a_text() {
    for count in 1..60 {
        let mut bits = "010101".repeat(count); // the code of '%'
        bits.push_str(&"1".repeat(bits.len().next_multiple_of(8) - bits.len()));
        let coded = (0..bits.len())
            .step_by(8)
            .map(|at| u8::from_str_radix(&bits[at..at + 8], 2).unwrap());
        let field: Vec<u8> = [0x41, 0x80 | (bits.len() / 8) as u8]
            .into_iter()
            .chain(coded)
            .collect();
        let requests = accepted(&repaired(&request(1, &field))).await;
        assert!(
            (1..=count).contains(&requests[0].uri.host().unwrap().len()),
            "{count}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn padding_priority_and_continuation_are_followed() {
    let block = [
        &[0x3f, 0xe1, 0x1f][..],
        &REQUEST_LINE,
        &remembered(b":authority", PATH),
    ]
    .concat();
    for cut in 0..block.len() {
        let first = [&[3, 0, 0, 0, 0, 0x41][..], &block[..cut], &[0; 3]].concat();
        let frames = [
            frame(1, 0x8 | 0x20, 1, &first),
            frame(9, END_HEADERS, 1, &block[cut..]),
        ]
        .concat();
        assert_eq!(accepted(&repaired(&frames)).await.len(), 1, "cut at {cut}");
    }
}

#[test]
fn nothing_else_is_touched() {
    let look_alike = remembered(b":authority", PATH);
    let fields = [
        remembered(b"x-note", &look_alike),
        remembered(b":authority2", PATH),
    ]
    .concat();
    let frames = [
        request(1, &fields),
        frame(0, 0, 1, &request(3, &look_alike)),
    ]
    .concat();
    assert_eq!(repaired(&frames), connection(&frames));
}

#[test]
fn noise_is_followed_the_same_way_in_any_reads() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let noise: Vec<u8> = (0..random.usize(..100))
            .map(|_| random.choice([0xff, 0x41, random.clone().u8(..)]).unwrap())
            .collect();
        let frames = [frame(1, random.u8(..), 1, &noise), noise].concat();
        assert_eq!(repaired(&frames).len(), connection(&frames).len());
    }
}
