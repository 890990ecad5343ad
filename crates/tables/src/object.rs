//! Tables and settings for another program, as JSON or as R serialises them. Both keep every digit.

use serde_json::{Map, Value as Json};

use crate::frame::{Column, Frame};

/// What becomes a list, a vector or a data frame in R.
pub enum Object<'a> {
    Json(Json),
    /// Unlike a JSON array, it is known to be text even when it is empty.
    Texts(&'a [String]),
    Frame(&'a Frame),
    Named(Vec<(&'a str, Object<'a>)>),
}

impl Object<'_> {
    /// A frame is an object of its columns. They keep their order, which a JSON map would not.
    pub fn to_json(&self) -> String {
        let members = |members: Vec<(&str, String)>| {
            let member = |(name, value): (&str, String)| format!("{}:{value}", Json::from(name));
            let members: Vec<String> = members.into_iter().map(member).collect();
            format!("{{{}}}", members.join(","))
        };
        match self {
            Self::Json(value) => value.to_string(),
            Self::Texts(texts) => Json::from(*texts).to_string(),
            Self::Frame(frame) => {
                let columns = frame.columns.iter();
                members(Vec::from_iter(
                    columns.map(|(name, it)| (&**name, column_json(it))),
                ))
            }
            Self::Named(parts) => members(Vec::from_iter(
                parts.iter().map(|(name, it)| (*name, it.to_json())),
            )),
        }
    }

    /// For `readRDS` or `unserialize`: version 2 of the XDR format of *R Internals*, section 1.8.
    pub fn to_r(&self) -> Vec<u8> {
        const FORMAT: i32 = 2;
        const R_2_3_0: i32 = 0x0002_0300;
        let mut writer = RWriter(b"X\n".to_vec());
        // The format, the release of R that wrote it, and the first that can read it.
        for number in [FORMAT, R_2_3_0, R_2_3_0] {
            writer.integer(number);
        }
        writer.object(self);
        writer.0
    }
}

fn column_json(column: &Column) -> String {
    match column {
        Column::Text(values) => {
            serde_json::to_string(&Vec::from_iter(values.iter().map(Option::as_deref)))
        }
        Column::Integer(values) => serde_json::to_string(values),
        Column::Real(values) => serde_json::to_string(values),
    }
    .expect("numbers and text are JSON")
}

// R's codes for the types of objects, and the flags beside them.
const SYMBOL: i32 = 1;
const PAIR: i32 = 2;
const STRING: i32 = 9;
const LOGICALS: i32 = 10;
const INTEGERS: i32 = 13;
const REALS: i32 = 14;
const STRINGS: i32 = 16;
const LIST: i32 = 19;
const NULL: i32 = 254;
const HAS_CLASS: i32 = 1 << 8;
const HAS_ATTRIBUTES: i32 = 1 << 9;
const HAS_TAG: i32 = 1 << 10;
const IN_UTF_8: i32 = 1 << 15;

const NA_INTEGER: i32 = i32::MIN;
const NA_REAL: u64 = 0x7FF0_0000_0000_07A2;

struct RWriter(Vec<u8>);

impl RWriter {
    fn integer(&mut self, number: i32) {
        self.0.extend(number.to_be_bytes());
    }

    fn begin(&mut self, kind: i32, length: usize) {
        self.integer(kind);
        self.integer(length.try_into().expect("our limits of size are below 2³¹"));
    }

    fn string(&mut self, text: Option<&str>) {
        let Some(text) = text else {
            self.integer(STRING);
            return self.integer(-1);
        };
        // R's strings cannot hold a zero byte.
        let text = text.replace('\0', "\u{FFFD}");
        self.begin(STRING | IN_UTF_8, text.len());
        self.0.extend(text.as_bytes());
    }

    fn strings<'a>(&mut self, texts: impl ExactSizeIterator<Item = Option<&'a str>>) {
        self.begin(STRINGS, texts.len());
        texts.for_each(|text| self.string(text));
    }

    fn reals(&mut self, numbers: impl ExactSizeIterator<Item = Option<f64>>) {
        self.begin(REALS, numbers.len());
        for number in numbers {
            self.0
                .extend(number.map_or(NA_REAL, f64::to_bits).to_be_bytes());
        }
    }

    fn integers(&mut self, kind: i32, numbers: &[i32]) {
        self.begin(kind, numbers.len());
        numbers.iter().for_each(|&number| self.integer(number));
    }

    /// The attribute's value must follow.
    fn attribute(&mut self, name: &str) {
        self.integer(PAIR | HAS_TAG);
        self.integer(SYMBOL);
        self.string(Some(name));
    }

    /// Ends a list that has no other attribute.
    fn names<'a>(&mut self, names: impl ExactSizeIterator<Item = &'a str>) {
        self.attribute("names");
        self.strings(names.map(Some));
        self.integer(NULL);
    }

    fn object(&mut self, object: &Object) {
        match object {
            Object::Json(value) => self.json(value),
            Object::Texts(texts) => self.strings(texts.iter().map(|text| Some(&**text))),
            Object::Frame(frame) => self.frame(frame),
            Object::Named(parts) => {
                self.begin(LIST | HAS_ATTRIBUTES, parts.len());
                parts.iter().for_each(|(_, part)| self.object(part));
                self.names(parts.iter().map(|(name, _)| *name));
            }
        }
    }

    fn json(&mut self, value: &Json) {
        match value {
            Json::Null => self.integer(NULL),
            Json::Object(members) => self.members(members),
            Json::Array(items) => self.items(items),
            scalar => self.items(std::slice::from_ref(scalar)),
        }
    }

    fn members(&mut self, members: &Map<String, Json>) {
        self.begin(LIST | HAS_ATTRIBUTES, members.len());
        members.values().for_each(|member| self.json(member));
        self.names(members.keys().map(String::as_str));
    }

    /// A vector if they are all of one simple type, and else a list.
    fn items(&mut self, items: &[Json]) {
        if items.iter().all(Json::is_number) {
            self.reals(items.iter().map(Json::as_f64));
        } else if items.iter().all(Json::is_string) {
            self.strings(items.iter().map(Json::as_str));
        } else if items.iter().all(Json::is_boolean) {
            let flags = items.iter().map(|flag| i32::from(*flag == true));
            self.integers(LOGICALS, &Vec::from_iter(flags));
        } else {
            self.begin(LIST, items.len());
            items.iter().for_each(|item| self.json(item));
        }
    }

    fn column(&mut self, column: &Column) {
        match column {
            Column::Text(values) => self.strings(values.iter().map(Option::as_deref)),
            Column::Real(values) => self.reals(values.iter().copied()),
            Column::Integer(values) => {
                let short = |value: &Option<i64>| match *value {
                    Some(value) => i32::try_from(value).ok().filter(|&it| it != NA_INTEGER),
                    None => Some(NA_INTEGER),
                };
                match values.iter().map(short).collect::<Option<Vec<i32>>>() {
                    Some(numbers) => self.integers(INTEGERS, &numbers),
                    None => self.reals(values.iter().map(|value| value.map(|it| it as f64))),
                }
            }
        }
    }

    fn frame(&mut self, frame: &Frame) {
        self.begin(LIST | HAS_CLASS | HAS_ATTRIBUTES, frame.columns.len());
        frame.columns.iter().for_each(|(_, it)| self.column(it));
        self.attribute("class");
        self.strings([Some("data.frame")].into_iter());
        self.attribute("row.names");
        // R's short form of the row names 1 to n.
        match frame.rows() {
            0 => self.integers(INTEGERS, &[]),
            rows => self.integers(INTEGERS, &[NA_INTEGER, -(rows as i32)]),
        }
        self.names(frame.columns.iter().map(|(name, _)| &**name));
    }
}
