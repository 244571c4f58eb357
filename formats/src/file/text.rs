//! Turns text, however it was saved, into UTF-8 with plain line ends.

use jani_reduce_model::{Error, Result};

fn wide(bytes: &[u8], big_endian: bool) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let units = pairs.iter().map(|&pair| if big_endian { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) });
    let text = char::decode_utf16(units).collect::<Result<String, _>>().ok().filter(|_| rest.is_empty());
    text.ok_or_else(|| Error::input("the file is broken UTF-16").hint("save it again as UTF-8"))
}

pub fn decode(bytes: Vec<u8>, name: &str) -> Result<String> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::input("the file is in UTF-32").hint("save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => wide(&bytes, false)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => wide(&bytes, true)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            log::warn!("{name} is not UTF-8, and is read as Latin-1");
            error.as_bytes().iter().map(|&byte| char::from(byte)).collect()
        }),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // DOS tools end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}
