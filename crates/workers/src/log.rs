//! The file that takes what a worker prints.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// The most characters of a program's own words that a row's reason holds.
const LONGEST_REASON: usize = 300;

/// The most of a log's end that is looked at.
const TAIL_BYTES: u64 = 4096;
const TAIL_LINES: usize = 15;

pub(crate) fn one_line(text: &str) -> String {
    let words = text.split(|it: char| it.is_whitespace() || it.is_control());
    let line = Vec::from_iter(words.filter(|word| !word.is_empty())).join(" ");
    match line.char_indices().nth(LONGEST_REASON) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

#[derive(Debug)]
pub(crate) struct Log {
    path: PathBuf,
    file: File,
    /// Where the latest start or fit began.
    mark: u64,
}

impl Log {
    /// Shards share a folder, so each worker's file has a name of its own.
    pub fn create(dir: &Path, label: &str) -> io::Result<Self> {
        let is_safe = |letter: char| letter.is_alphanumeric() || "-_".contains(letter);
        let name: String = label
            .replace(|it| !is_safe(it), "_")
            .chars()
            .take(40)
            .collect();
        std::fs::create_dir_all(dir)?;
        for number in 1.. {
            let path = dir.join(format!("{name}-{number}.log"));
            match File::options()
                .read(true)
                .append(true)
                .create_new(true)
                .open(&path)
            {
                Ok(file) => {
                    return Ok(Self {
                        path,
                        file,
                        mark: 0,
                    });
                }
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
            }
        }
        unreachable!("a folder holds finitely many files")
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn handle(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    fn len(&self) -> u64 {
        self.file.metadata().map_or(0, |it| it.len())
    }

    pub fn mark(&mut self) {
        self.mark = self.len();
    }

    /// The last lines since the mark.
    pub fn tail(&self) -> Vec<String> {
        let start = self.mark.max(self.len().saturating_sub(TAIL_BYTES));
        let (mut file, mut bytes) = (&self.file, Vec::new());
        let read = file
            .seek(SeekFrom::Start(start))
            .and_then(|_| file.take(TAIL_BYTES).read_to_end(&mut bytes));
        let text = String::from_utf8_lossy(&bytes[..read.unwrap_or(0)]);
        let lines = text.lines().filter(|line| !line.trim().is_empty());
        let mut lines: Vec<String> = lines
            .map(|line| line.replace(char::is_control, " "))
            .collect();
        lines.split_off(lines.len().saturating_sub(TAIL_LINES))
    }

    /// A log that cannot be written must not end the work.
    pub fn note(&mut self, text: &str) {
        let _ = self.file.write_all(format!("npleap: {text}\n").as_bytes());
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if self.len() == 0 {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}
