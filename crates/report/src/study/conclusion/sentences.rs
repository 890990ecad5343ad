//! The conclusion's paragraphs, for the page and for the terminal.

use npleap_measures::Summary;

use super::evidence::Evidence;
use super::{gains, risks, sufficiency};

/// Each with the word that leads it.
pub(crate) fn paragraphs(summary: &Summary) -> Vec<(&'static str, String)> {
    let evidence = Evidence::new(summary);
    let mut paragraphs = Vec::new();
    if !evidence.judged.is_empty() {
        paragraphs.push(("Gain", gains::sentences(&evidence)));
        paragraphs.push(("Risk", risks::sentences(&evidence)));
    }
    paragraphs.push(("Replicates", sufficiency::sentences(&evidence)));
    paragraphs.retain(|(_, sentences)| !sentences.is_empty());
    let joined = |(lead, sentences): (_, Vec<String>)| (lead, sentences.join(" "));
    paragraphs.into_iter().map(joined).collect()
}

/// What the study's report begins with, as plain text.
#[doc(hidden)]
pub fn study_conclusion(summary: &Summary) -> String {
    let mut text = String::from("Conclusion\n");
    for (lead, paragraph) in paragraphs(summary) {
        // A control character in a user's label could otherwise command the terminal.
        text += &format!("  {lead}. {}\n", paragraph.replace(char::is_control, " "));
    }
    text
}
