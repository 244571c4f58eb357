//! Reads a file whole, and undoes compression and archiving.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use jani_reduce_model::{Context, Error, Limits, Result, bail};

use super::{decode, is_standard_stream};

/// The files of a tar archive.
pub type Members = BTreeMap<String, Vec<u8>>;

pub enum Content {
    Text(String),
    Archive(Members),
}

impl Content {
    pub fn into_text(self) -> Result<String> {
        match self {
            Self::Text(text) => Ok(text),
            Self::Archive(_) => bail!("expected text, found an archive"; "unpack it, or use --from umb if it is UMB"),
        }
    }
}

/// Reads up to `most` bytes; `None` if there are more.
fn read_at_most(reader: impl Read, most: u64) -> std::io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    reader.take(most + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= most).then_some(bytes))
}

pub fn load(path: &Path, limits: &Limits) -> Result<Content> {
    let most = limits.max_file();
    let too_large = |subject: &str| {
        let cause = format!("{subject} is larger than the {} MB that can be read in this memory", most >> 20);
        Error::limit(cause).hint("allow the process more memory")
    };
    let bytes = if is_standard_stream(path) {
        read_at_most(std::io::stdin().lock(), most)?
    } else {
        let file = std::fs::File::open(path)?;
        let size = file.metadata()?.len();
        if size > most {
            return Err(too_large(&format!("the file, of {} MB,", size.div_ceil(1 << 20))));
        }
        read_at_most(file, most)?
    };
    let bytes = bytes.ok_or_else(|| too_large("the file"))?;
    unpack(bytes, &path.to_string_lossy(), limits)
}

/// Refuses a text at once if reading it would take more bytes than the process may use.
pub fn require_memory(text: &str, needed: u64, limits: &Limits) -> Result<()> {
    if needed <= limits.memory {
        return Ok(());
    }
    let cause = format!(
        "the file has {} MB of text; reading it takes about {} MB of memory, and {} MB may be used",
        text.len().div_ceil(1 << 20),
        needed >> 20,
        limits.memory >> 20
    );
    Err(Error::limit(cause)
        .hint("allow the process more memory, or give the model in an explicit format such as .umb or .drn"))
}

pub fn read_text(path: &Path, limits: &Limits) -> Result<String> {
    load(path, limits)?.into_text()
}

pub fn unpack(bytes: Vec<u8>, name: &str, limits: &Limits) -> Result<Content> {
    let most = limits.max_expansion(bytes.len());
    let expanded = match bytes[..] {
        [0x1f, 0x8b, ..] => read_at_most(flate2::bufread::MultiGzDecoder::new(&bytes[..]), most),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let stream = liblzma::stream::Stream::new_stream_decoder(most, liblzma::stream::CONCATENATED);
            let decoder = stream.map(|stream| liblzma::bufread::XzDecoder::new_stream(&bytes[..], stream));
            decoder.map_err(Into::into).and_then(|decoder| read_at_most(decoder, most))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => return Err(foreign_compression("bzip2")),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => return Err(foreign_compression("zstd")),
        [b'P', b'K', 3, 4, ..] => return Err(foreign_compression("zip")),
        _ => Ok(Some(bytes)),
    };
    let bytes = expanded.map_err(damaged)?.ok_or_else(|| {
        Error::limit(format!("the file expands to more than {} MB", most >> 20))
            .hint("if that is right, unpack it first")
    })?;
    if bytes.get(257..262) != Some(b"ustar") || !bytes[..257].contains(&0) {
        let is_wide = matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, ..]);
        if !is_wide && bytes.iter().take(32).any(|byte| matches!(byte, 1..=8 | 0x0e..=0x19 | 0x1c..=0x1f)) {
            bail!("the file is not text; if it is compressed, its start is damaged"; "copy it again, in binary mode");
        }
        return decode(bytes, name).map(Content::Text);
    }
    let mut members = members(&bytes)?;
    if members.len() == 1
        && !members.contains_key("index.json")
        && let Some((_, only)) = members.pop_first()
    {
        return decode(only, name).map(Content::Text);
    }
    Ok(Content::Archive(members))
}

fn foreign_compression(name: &str) -> Error {
    Error::input(format!("the file is compressed with {name}")).hint("unpack it first; only gzip and xz are read")
}

fn damaged(error: std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::OutOfMemory => error.into(),
        _ => Error::input(format!("the archive is damaged or cut short: {error}")).hint("copy or export it again"),
    }
}

fn members(bytes: &[u8]) -> Result<Members> {
    let (mut archive, mut members) = (tar::Archive::new(bytes), Members::new());
    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        // A sparse member could be of any size, and no tool writes one.
        if entry.header().entry_type().is_file() {
            let name = String::from_utf8_lossy(&entry.path_bytes()).trim_start_matches("./").to_owned();
            let mut content = Vec::new();
            let read = entry.read_to_end(&mut content).and_then(|length| match length as u64 == entry.size() {
                true => Ok(()),
                false => Err(std::io::ErrorKind::UnexpectedEof.into()),
            });
            read.map_err(damaged).at(|| format!("member {name}"))?;
            members.insert(name, content);
        }
    }
    Ok(members)
}
