//! Measures text and fits it into the room that a figure has, keeping numbers whole.

use crate::line_breaks::{numbers, phrases};

/// The font's size and the height of a line, in pixels.
pub(super) const FONT: f64 = 13.0;
pub(super) const LINE: f64 = 16.0;

/// How much wider bold text is.
pub(super) const BOLD: f64 = 1.08;

const MOST_LINES: usize = 6;

/// As a share of the font's size.
fn letter_width(letter: char) -> f64 {
    match letter {
        'i' | 'l' | 'j' | 't' | 'f' | 'r' | '.' | ',' | ' ' | '-' | '(' | ')' => 0.38,
        // East Asian scripts and emoji lie above U+2E80.
        'm' | 'w' | 'M' | 'W' | '@' | '%' | '\u{2e80}'.. => 1.0,
        'A'..='Z' | '&' => 0.78,
        _ => 0.6,
    }
}

/// A generous estimate of the text's width in pixels, since the reader's font is not known.
pub(super) fn width(text: &str) -> f64 {
    FONT * text.chars().map(letter_width).sum::<f64>()
}

/// The text, cut in the middle if it is wider than `room`, since labels often differ at either end.
pub(super) fn fit(text: &str, room: f64) -> String {
    if width(text) <= room {
        return text.into();
    }
    let numbers = numbers(text);
    let mut boundaries: Vec<usize> = text.char_indices().map(|(start, _)| start).collect();
    let letters = boundaries.len();
    boundaries.push(text.len());
    for kept in (0..letters).rev() {
        let mut head_end = boundaries[kept - kept / 3];
        let mut tail_start = boundaries[letters - kept / 3];
        // Part of a number would read as another number. One that is cut goes whole from the head,
        // and stays whole in the tail, where a scenario's name has its value.
        for number in &numbers {
            if number.contains(&head_end) {
                head_end = number.start;
            }
            if number.contains(&tail_start) {
                tail_start = number.start;
            }
        }
        let cut = format!("{}…{}", &text[..head_end], &text[tail_start..]);
        if width(&cut) <= room {
            return cut;
        }
    }
    String::new()
}

/// A phrase in parts that end with its hyphens, if it is wider than `room`. A number's sign is no hyphen.
fn hyphenated(phrase: &str, room: f64) -> Vec<&str> {
    if width(phrase.trim_end()) <= room {
        return vec![phrase];
    }
    let numbers = numbers(phrase);
    let mut parts = Vec::new();
    let mut start = 0;
    for (position, _) in phrase.match_indices('-') {
        if !numbers.iter().any(|number| number.contains(&position)) {
            parts.push(&phrase[start..=position]);
            start = position + 1;
        }
    }
    if start < phrase.len() {
        parts.push(&phrase[start..]);
    }
    parts
}

/// A few lines, broken after commas and spaces, or else hyphens. The last takes whatever is left,
/// and is cut to fit. What follows the text's last line break begins a line of its own.
pub(super) fn wrap(text: &str, room: f64) -> Vec<String> {
    if let Some((above, last)) = text.rsplit_once('\n') {
        return [wrap(&above.replace('\n', " "), room), wrap(last, room)].concat();
    }
    let mut lines: Vec<String> = Vec::new();
    let phrases = phrases(text).into_iter();
    for phrase in phrases.flat_map(|phrase| hyphenated(phrase, room)) {
        let is_last = lines.len() == MOST_LINES;
        match lines.last_mut() {
            Some(line) if is_last || width(line) + width(phrase) <= room => line.push_str(phrase),
            _ => lines.push(phrase.into()),
        }
    }
    lines.iter().map(|line| fit(line.trim(), room)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_too_wide_for_its_line_breaks_at_hyphens() {
        let name = "weighted-power-prior";
        assert_eq!(wrap(name, 100.0), ["weighted-", "power-prior"]);
        assert_eq!(wrap(name, 200.0), [name]);
    }

    #[test]
    fn no_width_shows_part_of_a_number() {
        let name = "γ=0.125,patients=1,000,a_long_name_for_the_drift=-0.375";
        for room in 20..400 {
            let room = f64::from(room);
            let mut lines = wrap(name, room);
            lines.push(fit(name, room));
            for line in lines {
                assert!(width(&line) <= room, "{line}");
                for number in numbers(&line) {
                    assert!(
                        ["0.125", "1,000", "-0.375"].contains(&&line[number]),
                        "{line}"
                    );
                }
            }
        }
    }
}
