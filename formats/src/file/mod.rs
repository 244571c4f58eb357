//! Bytes on their way in and out: compression, encodings, and files that are written whole or not at all.

mod compress;
mod load;
mod name;
mod output;
mod properties;
mod set;
mod text;

pub use compress::{Compression, append_member, stream_member};
pub use load::{Content, Members, load, read_text, require_memory, unpack};
pub use name::{Companion, companions, is_standard_stream, split_name};
pub use output::{OutputSet, abandon_outputs};
pub use properties::{add_property_file, property_file_beside};
pub use set::FileSet;
pub use text::decode;
