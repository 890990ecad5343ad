//! TOML values that remember their file and line, and typed access that refuses with both.

use std::fmt::Display;
use std::ops::{Bound, RangeBounds, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use npleap_survival::TimeUnit;
use npleap_tables::{did_you_mean, read_text};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{Error, Result};

/// Greater than zero.
pub(super) const POSITIVE: (Bound<f64>, Bound<f64>) = (Bound::Excluded(0.0), Bound::Included(1e9));

/// Strictly between 0 and 1.
pub(super) const INNER: (Bound<f64>, Bound<f64>) = (Bound::Excluded(0.0), Bound::Excluded(1.0));

#[derive(Clone, Debug)]
pub(super) enum Value {
    Table(Vec<(String, Node)>),
    Array(Vec<Node>),
    Text(String),
    Integer(i64),
    Real(f64),
    Flag(bool),
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    /// The dotted key.
    pub key: String,
    /// Whether it is a table in braces.
    pub inline: bool,
    file: Arc<PathBuf>,
    /// What its relative paths start from.
    folder: Arc<PathBuf>,
    line: usize,
}

impl Node {
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_in(path, None)
    }

    /// Its relative paths start from `folder`, if that is given, in place of its own.
    pub fn read_in(path: &Path, folder: Option<&Path>) -> Result<Self> {
        Self::parse_in(&read_text(path)?, path, folder)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        Self::parse_in(text, path, None)
    }

    pub fn parse_in(text: &str, path: &Path, folder: Option<&Path>) -> Result<Self> {
        let starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line = |offset: usize| starts.partition_point(|&at| at < offset) + 1;
        let table = DeTable::parse(text).map_err(|error| {
            let number = line(error.span().map_or(0, |span| span.start));
            let source = text.lines().nth(number - 1).unwrap_or_default();
            let remedy = match source {
                _ if source.contains(['“', '”', '‘', '’']) => "use straight quotes",
                _ if source.contains('\\') => "write paths with / or in 'single quotes'",
                _ => "correct the TOML",
            };
            let shown: String = source
                .trim()
                .chars()
                .filter(|letter| !letter.is_control())
                .take(100)
                .collect();
            Error::Config {
                file: path.into(),
                line: number,
                problem: format!("{}; {remedy}: {shown}", error.message().trim()),
            }
        })?;
        let root = Self {
            value: Value::Flag(false),
            key: String::new(),
            inline: false,
            file: Arc::new(path.into()),
            folder: Arc::new(folder.or(path.parent()).unwrap_or(Path::new("")).into()),
            line: 1,
        };
        root.filled(&DeValue::Table(table.into_inner()), text, &line)
    }

    fn filled(
        mut self,
        value: &DeValue,
        text: &str,
        line: &dyn Fn(usize) -> usize,
    ) -> Result<Self> {
        let child = |key: String, at: usize, value: &Spanned<DeValue>| {
            let inline = text.as_bytes().get(value.span().start) == Some(&b'{');
            Self {
                key,
                line: line(at),
                inline,
                ..self.clone()
            }
            .filled(value.get_ref(), text, line)
        };
        let too_large = || self.error("is too large; use a smaller number");
        self.value = match value {
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(key, _)| key.get_ref().to_string());
                let entry = |(key, value): (&Spanned<toml::de::DeString>, _)| {
                    Ok((
                        key.get_ref().to_string(),
                        child(self.child_key(key.get_ref()), key.span().start, value)?,
                    ))
                };
                Value::Table(entries.into_iter().map(entry).collect::<Result<_>>()?)
            }
            DeValue::Array(items) => Value::Array(
                items
                    .iter()
                    .map(|item| child(self.key.clone(), item.span().start, item))
                    .collect::<Result<_>>()?,
            ),
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(number) => Value::Integer(
                i64::from_str_radix(number.as_str(), number.radix()).map_err(|_| too_large())?,
            ),
            DeValue::Float(number) => {
                Value::Real(number.as_str().parse().map_err(|_| too_large())?)
            }
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
        };
        Ok(self)
    }

    fn child_key(&self, key: &str) -> String {
        if self.key.is_empty() {
            key.into()
        } else {
            format!("{}.{key}", self.key)
        }
    }

    pub fn place(&self) -> String {
        format!("{}, line {}", self.file.display(), self.line)
    }

    /// `problem` continues a sentence that begins with the key.
    pub fn error(&self, problem: impl Display) -> Error {
        let subject = if self.key.is_empty() {
            "the file".into()
        } else {
            format!("`{}`", self.key)
        };
        Error::Config {
            file: self.file.to_path_buf(),
            line: self.line,
            problem: format!("{subject} {problem}"),
        }
    }

    pub fn entries(&self) -> Result<&[(String, Node)]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.error(format!(
                "must be a table; write [{}] or {{ key = value }}",
                self.key
            ))),
        }
    }

    /// Refuses a table with any other key.
    pub fn allow(&self, keys: &[&str]) -> Result<&Self> {
        match self
            .entries()?
            .iter()
            .find(|(key, _)| !keys.contains(&key.as_str()))
        {
            Some((key, node)) => {
                Err(node.error(format!("is not a known key; {}", did_you_mean(key, keys))))
            }
            None => Ok(self),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries()
            .ok()?
            .iter()
            .find(|entry| entry.0 == key)
            .map(|entry| &entry.1)
    }

    pub fn need(&self, key: &str) -> Result<&Self> {
        self.get(key)
            .ok_or_else(|| self.error(format!("has no `{key}`; add it")))
    }

    /// The value of a key that may be left out.
    pub fn or<'a, T>(
        &'a self,
        key: &str,
        default: T,
        read: impl FnOnce(&'a Self) -> Result<T>,
    ) -> Result<T> {
        self.get(key).map_or(Ok(default), read)
    }

    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The table under `key` with only these keys, or an empty one.
    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Self> {
        self.or(key, self.empty(key), |node| node.allow(keys).cloned())
    }

    pub fn empty(&self, key: &str) -> Self {
        Self {
            value: Value::Table(Vec::new()),
            key: self.child_key(key),
            inline: false,
            file: self.file.clone(),
            folder: self.folder.clone(),
            line: self.line,
        }
    }

    /// Refuses the first of these keys that is there.
    pub fn forbid(&self, keys: &[&str], why: &str) -> Result<()> {
        keys.iter()
            .find_map(|key| self.get(key))
            .map_or(Ok(()), |node| Err(node.error(why)))
    }

    pub fn as_number(&self) -> Option<f64> {
        match self.value {
            Value::Integer(number) => Some(number as f64),
            Value::Real(number) => Some(number + 0.0),
            _ => None,
        }
    }

    pub fn number(&self, range: impl RangeBounds<f64>) -> Result<f64> {
        let limit = |bound: Bound<&f64>, words: [&str; 2]| match bound {
            Bound::Included(limit) => format!("{} {limit}", words[0]),
            Bound::Excluded(limit) => format!("{} {limit}", words[1]),
            Bound::Unbounded => "finite".into(),
        };
        let (low, high) = (
            limit(range.start_bound(), ["at least", "above"]),
            limit(range.end_bound(), ["at most", "below"]),
        );
        match self.as_number() {
            Some(number) if range.contains(&number) && number.is_finite() => Ok(number),
            Some(number) => Err(self.error(format!("is {number}; it must be {low} and {high}"))),
            None => Err(self.error(format!("must be a number without quotes, {low} and {high}"))),
        }
    }

    pub fn whole(&self, range: RangeInclusive<u32>) -> Result<u32> {
        let number = self.number(f64::from(*range.start())..=f64::from(*range.end()))?;
        if number.fract() == 0.0 {
            Ok(number as u32)
        } else {
            Err(self.error(format!("is {number}; it must be a whole number")))
        }
    }

    pub fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.value {
            Ok(flag)
        } else {
            Err(self.error("must be true or false, without quotes"))
        }
    }

    pub fn text(&self) -> Result<&str> {
        if let Value::Text(text) = &self.value {
            Ok(text)
        } else {
            Err(self.error("must be text in quotes"))
        }
    }

    /// Text, or a number or flag as it would be written.
    pub fn word(&self) -> Result<String> {
        match &self.value {
            Value::Flag(flag) => Ok(flag.to_string()),
            _ => self.as_number().map_or_else(
                || self.text().map(Into::into),
                |number| Ok(number.to_string()),
            ),
        }
    }

    /// A name that is shown in tables and figures.
    pub fn label(&self) -> Result<String> {
        let label = self.word()?;
        let fine = !label.trim().is_empty()
            && label.chars().count() <= 100
            && !label.contains(char::is_control);
        if fine {
            Ok(label)
        } else {
            Err(self.error("must be one line of 1 to 100 characters"))
        }
    }

    pub fn choice<'a>(&self, options: &[&'a str]) -> Result<&'a str> {
        let text = self.text()?;
        let found = options.iter().find(|option| **option == text);
        found.copied().ok_or_else(|| {
            self.error(format!(
                "cannot be `{text}`; {}",
                did_you_mean(text, options)
            ))
        })
    }

    pub fn time_unit(&self) -> Result<TimeUnit> {
        self.choice(&TimeUnit::NAMES)?
            .parse()
            .map_err(|problem| self.error(problem))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Makes the relative paths of this node, and of all below it, start from this folder.
    pub fn move_to(&mut self, folder: &Arc<PathBuf>) {
        self.folder = folder.clone();
        match &mut self.value {
            Value::Table(entries) => entries.iter_mut().for_each(|it| it.1.move_to(folder)),
            Value::Array(items) => items.iter_mut().for_each(|it| it.move_to(folder)),
            _ => {}
        }
    }

    /// A path, relative to the file that holds it. Windows's separators work everywhere.
    pub fn path(&self) -> Result<PathBuf> {
        let name = self.text()?;
        let candidates = [name, &name.replace('\\', "/")].map(|it| self.folder.join(it));
        let found = candidates.into_iter().find(|path| path.is_file());
        found.ok_or_else(|| self.not_a_file(name))
    }

    pub fn not_a_file(&self, name: &str) -> Error {
        let start = match self.file.parent() == Some(self.folder()) {
            true => format!("the folder of {}", self.file.display()),
            false => self.folder.join(".").display().to_string(),
        };
        self.error(format!(
            "names {}, which is not a file; paths are relative to {start}",
            self.folder.join(name).display()
        ))
    }

    pub fn list<'a, T>(
        &'a self,
        lengths: RangeInclusive<usize>,
        read: impl FnMut(&'a Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let Value::Array(items) = &self.value else {
            return Err(self.error("must be a list in [brackets]"));
        };
        if !lengths.contains(&items.len()) {
            let wanted = if lengths.start() == lengths.end() {
                lengths.start().to_string()
            } else {
                format!("{} to {}", lengths.start(), lengths.end())
            };
            let found = if items.is_empty() {
                "is empty".into()
            } else {
                format!("has {} entries", items.len())
            };
            return Err(self.error(format!("{found}; give it {wanted}")));
        }
        items.iter().map(read).collect()
    }

    /// A list in which nothing stands twice.
    pub fn distinct<'a, T: PartialEq + Display>(
        &'a self,
        lengths: RangeInclusive<usize>,
        read: impl FnMut(&'a Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let items = self.list(lengths, read)?;
        match (0..items.len()).find(|&at| items[..at].contains(&items[at])) {
            Some(at) => Err(self.error(format!("lists `{}` twice; delete one", items[at]))),
            None => Ok(items),
        }
    }

    /// A list of rising numbers.
    pub fn rising(
        &self,
        lengths: RangeInclusive<usize>,
        range: impl RangeBounds<f64> + Clone,
    ) -> Result<Vec<f64>> {
        let numbers = self.list(lengths, |node| node.number(range.clone()))?;
        match numbers.windows(2).find(|pair| pair[0] >= pair[1]) {
            Some(pair) => Err(self.error(format!(
                "has {} after {}; each must be greater than the one before",
                pair[1], pair[0]
            ))),
            None => Ok(numbers),
        }
    }

    pub fn remove(&mut self, key: &str) -> Option<Self> {
        let Value::Table(entries) = &mut self.value else {
            return None;
        };
        Some(
            entries
                .remove(entries.iter().position(|entry| entry.0 == key)?)
                .1,
        )
    }

    /// The node at a dotted key, made if need be. A number picks from a list, counting from 1. None where
    /// the key leads through something else.
    pub fn reach(&mut self, key: &str, origin: &Self) -> Option<&mut Self> {
        key.split('.').try_fold(self, |node, part| {
            let fresh = Self {
                key: node.child_key(part),
                ..origin.empty("")
            };
            match &mut node.value {
                Value::Array(items) => items.get_mut(part.parse::<usize>().ok()?.checked_sub(1)?),
                Value::Table(entries) => {
                    if !entries.iter().any(|entry| entry.0 == part) {
                        entries.push((part.into(), fresh));
                        entries.sort_by(|a, b| a.0.cmp(&b.0));
                    }
                    entries
                        .iter_mut()
                        .find(|entry| entry.0 == part)
                        .map(|entry| &mut entry.1)
                }
                _ => None,
            }
        })
    }

    /// Gives this node and all below it the keys that they have at `key`.
    pub fn rekey(&mut self, key: &str) {
        self.key = key.into();
        match &mut self.value {
            Value::Table(entries) => entries
                .iter_mut()
                .for_each(|(name, node)| node.rekey(&format!("{key}.{name}"))),
            Value::Array(items) => items.iter_mut().for_each(|item| item.rekey(key)),
            _ => {}
        }
    }
}
