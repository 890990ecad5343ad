//! Short names for settings and data, by their content.

use std::io::Read;
use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn to_json(value: &impl Serialize) -> serde_json::Value {
    serde_json::to_value(value).expect("settings have text keys and no custom serialiser")
}

/// Sixteen hexadecimal digits of the SHA-256 of the value's JSON, whose keys are sorted.
pub fn digest(value: &impl Serialize) -> String {
    hex(&Sha256::digest(to_json(value).to_string())[..8])
}

/// The text of a JSON file that holds these fields and their digest, as `checksum`.
pub fn with_checksum(fields: &impl Serialize) -> String {
    let mut value = to_json(fields);
    value["checksum"] = digest(&value).into();
    format!("{value:#}\n")
}

/// Takes the checksum out of such a file's JSON, and says whether it is that of the rest.
pub fn take_checksum(value: &mut serde_json::Value) -> bool {
    let checksum = value.as_object_mut().and_then(|it| it.remove("checksum"));
    checksum == Some(digest(value).into())
}

/// The SHA-256 of a file of up to 1 GiB, as `sha256sum` prints it.
pub fn file_digest(path: &Path) -> Result<String> {
    let unreadable = |error| Error::io("read", path, &error);
    let about = path.metadata().map_err(unreadable)?;
    if !about.is_file() || about.len() > 1 << 30 {
        return Err(Error::Request(format!(
            "{} is not a file of at most 1 GiB; let the program find it by itself",
            path.display()
        )));
    }
    let mut file = std::fs::File::open(path).map_err(unreadable)?;
    let (mut hash, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer).map_err(unreadable)? {
            0 => return Ok(hex(&hash.finalize())),
            count => hash.update(&buffer[..count]),
        }
    }
}
