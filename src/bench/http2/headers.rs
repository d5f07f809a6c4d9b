//! Request headers, compressed once for each method, and the status in response headers (RFC 7541).

use percent_encoding::percent_decode;

use super::ProtocolError;

const DEFAULT_TABLE: usize = 4_096;
const ENTRY_OVERHEAD: usize = 32;
const FIRST_DYNAMIC: usize = 62;
const METHOD_POST: u8 = 0x83;
const SCHEME_HTTP: u8 = 0x86;
const SCHEME_HTTPS: u8 = 0x87;

/// What the headers of a connection's requests say.
#[derive(Clone)]
pub struct Head {
    pub https: bool,
    pub authority: String,
    pub authorization: Option<Vec<u8>>,
    pub paths: Vec<String>,
}

/// Indexes every header that fits, and never evicts, so a method's block soon stops changing.
pub struct Encoder {
    head: Head,
    /// Oldest first.
    table: Vec<(&'static str, Vec<u8>)>,
    room: usize,
    must_announce_size: bool,
    /// For each method, its block and whether that can be sent again.
    blocks: Vec<(Vec<u8>, bool)>,
}

impl Encoder {
    pub fn new(head: Head) -> Self {
        let blocks = vec![Default::default(); head.paths.len()];
        Self {
            head,
            table: Vec::new(),
            room: DEFAULT_TABLE,
            must_announce_size: false,
            blocks,
        }
    }

    /// A server that wants a smaller table gets none.
    pub fn limit_table(&mut self, size: usize) {
        if size < DEFAULT_TABLE {
            *self = Self {
                room: 0,
                must_announce_size: true,
                ..Self::new(self.head.clone())
            };
        }
    }

    pub fn block(&mut self, method: usize) -> &[u8] {
        if self
            .blocks
            .get(method)
            .is_some_and(|(_, reusable)| !reusable)
        {
            let (entries, announces) = (self.table.len(), self.must_announce_size);
            let block = self.encode(method);
            let is_settled = entries == self.table.len() && !announces;
            self.blocks
                .iter_mut()
                .for_each(|(_, reusable)| *reusable &= is_settled);
            if let Some(slot) = self.blocks.get_mut(method) {
                *slot = (block, is_settled);
            }
        }
        self.blocks.get(method).map_or(&[], |(block, _)| block)
    }

    fn encode(&mut self, method: usize) -> Vec<u8> {
        let mut block = Vec::new();
        if std::mem::take(&mut self.must_announce_size) {
            block.push(0x20);
        }
        block.extend([
            METHOD_POST,
            if self.head.https {
                SCHEME_HTTPS
            } else {
                SCHEME_HTTP
            },
        ]);
        let headers = [
            (":path", self.head.paths.get(method).map(String::as_bytes)),
            (":authority", Some(self.head.authority.as_bytes())),
            ("content-type", Some(b"application/grpc")),
            ("te", Some(b"trailers")),
            (
                "user-agent",
                Some(concat!("grantd-bench/", env!("CARGO_PKG_VERSION")).as_bytes()),
            ),
            ("authorization", self.head.authorization.as_deref()),
        ];
        for (name, value) in headers
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
        {
            if let Some(age) = self
                .table
                .iter()
                .rev()
                .position(|entry| (entry.0, entry.1.as_slice()) == (name, value))
            {
                put_integer(&mut block, 0x80, FIRST_DYNAMIC + age);
                continue;
            }
            let room = self
                .room
                .checked_sub(name.len() + value.len() + ENTRY_OVERHEAD);
            if let Some(room) = room {
                self.room = room;
                self.table.push((name, value.to_vec()));
            }
            block.push(if room.is_some() { 0x40 } else { 0 });
            for text in [name.as_bytes(), value] {
                put_integer(&mut block, 0, text.len());
                block.extend_from_slice(text);
            }
        }
        block
    }
}

/// An integer with a prefix of seven bits, after `top_bit`.
fn put_integer(out: &mut Vec<u8>, top_bit: u8, number: usize) {
    out.push(top_bit | number.min(127) as u8);
    if let Some(rest) = number.checked_sub(127) {
        prost::encoding::encode_varint(rest as u64, out);
    }
}

#[derive(Default)]
pub struct Decoder(loona_hpack::Decoder<'static>);

#[derive(Default)]
pub struct Status {
    code: Option<tonic::Code>,
    message: String,
}

impl Decoder {
    pub fn status(&mut self, block: &[u8]) -> Result<Status, ProtocolError> {
        let mut status = Status::default();
        let decoded = self.0.decode_with_cb(block, |name, value| match &*name {
            b"grpc-status" => status.code = Some(tonic::Code::from_bytes(&value)),
            b"grpc-message" => {
                status.message = percent_decode(&value).decode_utf8_lossy().into_owned()
            }
            _ => {}
        });
        decoded
            .map(|()| status)
            .map_err(|_| ProtocolError("its headers cannot be read"))
    }
}

impl Status {
    pub fn failure(self) -> Option<String> {
        match self.code {
            Some(tonic::Code::Ok) => None,
            Some(code) => Some(format!("{code:?}: {}", self.message)),
            None => Some("the answer has no gRPC status".to_owned()),
        }
    }
}
