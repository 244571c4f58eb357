//! Compressed and archived output. The bytes depend on the content alone.

use std::io::{self, Write};

use jani_reduce_model::Result;
use rayon::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compression {
    None,
    Gzip,
    Xz,
}

/// Runs `write` on a stream that compresses into `out`.
pub fn compressed(
    out: &mut dyn Write,
    compression: Compression,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    match compression {
        Compression::None => write(out)?,
        Compression::Gzip => {
            out.write_all(&[0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff])?;
            let mut gzip = Gzip { out, pending: Vec::new(), deflated: Vec::new(), checksum: flate2::Crc::new() };
            write(&mut gzip)?;
            gzip.finish()?;
        }
        Compression::Xz => {
            let mut xz = io::BufWriter::new(liblzma::write::XzEncoder::new(out, 1));
            write(&mut xz)?;
            xz.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
        }
    }
    Ok(())
}

pub fn append_member(archive: &mut tar::Builder<&mut dyn Write>, name: &str, content: &[u8]) -> Result<()> {
    stream_member(archive, name, content.len(), |out| out.write_all(content))
}

/// `write` must give just `size` bytes.
pub fn stream_member(
    archive: &mut tar::Builder<&mut dyn Write>,
    name: &str,
    size: usize,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    const RECORD: usize = 512;
    let mut header = tar::Header::new_ustar();
    header.set_size(size as u64);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(0);
    archive.append_data(&mut header, name, io::empty())?;
    write(archive.get_mut())?;
    Ok(archive.get_mut().write_all(&[0; RECORD][..size.next_multiple_of(RECORD) - size])?)
}

const BLOCK: usize = 1 << 18;
const BLOCKS_AT_ONCE: usize = 16;

/// One gzip stream whose blocks are deflated in parallel. Each ends on a byte, so they can be joined.
struct Gzip<'a> {
    out: &'a mut dyn Write,
    pending: Vec<u8>,
    /// The blocks before those, which are written while the next are deflated.
    deflated: Vec<Vec<u8>>,
    checksum: flate2::Crc,
}

impl Gzip<'_> {
    fn deflate_pending(&mut self) -> io::Result<()> {
        let deflate = |block: &[u8]| {
            let mut deflated = Vec::with_capacity(2 * BLOCK);
            let mut deflater = flate2::Compress::new(flate2::Compression::fast(), false);
            deflater.compress_vec(block, &mut deflated, flate2::FlushCompress::Sync).map(|_| deflated)
        };
        let (earlier, mut blocks) = (std::mem::take(&mut self.deflated), Ok(Vec::new()));
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| blocks = self.pending.par_chunks(BLOCK).with_max_len(1).map(deflate).collect());
            self.checksum.update(&self.pending);
            earlier.into_iter().try_for_each(|block| self.out.write_all(&block))
        })?;
        self.deflated = blocks?;
        self.pending.clear();
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        const EMPTY_LAST_BLOCK: [u8; 2] = [3, 0];
        self.deflate_pending()?;
        self.deflated.iter().try_for_each(|block| self.out.write_all(block))?;
        self.out.write_all(&EMPTY_LAST_BLOCK)?;
        self.out.write_all(&[self.checksum.sum().to_le_bytes(), self.checksum.amount().to_le_bytes()].concat())
    }
}

impl Write for Gzip<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.pending.len() == BLOCK * BLOCKS_AT_ONCE {
            self.deflate_pending()?;
        }
        let taken = bytes.len().min(BLOCK * BLOCKS_AT_ONCE - self.pending.len());
        self.pending.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn parallel_gzip_is_one_valid_stream() {
        let mut rng = fastrand::Rng::with_seed(5);
        for length in [0, 10, BLOCK, BLOCK * BLOCKS_AT_ONCE + 7] {
            let content: Vec<u8> = (0..length).map(|_| rng.u8(..)).collect();
            let (mut packed, mut unpacked) = (Vec::new(), Vec::new());
            compressed(&mut packed, Compression::Gzip, |out| Ok(out.write_all(&content)?)).unwrap();
            flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut unpacked).unwrap();
            assert!(unpacked == content);
        }
    }
}
