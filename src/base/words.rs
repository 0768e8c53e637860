//! Words and numbers as messages show them.

/// At most `chars` characters of `text`, with an ellipsis where it was cut.
pub fn clip(text: &str, chars: usize) -> String {
    match text.char_indices().nth(chars) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.into(),
    }
}

/// The user's text, without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\t', "\u{FFFD}")
}

/// "did you mean" for a misspelt word, if one of `known` is close to it.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let word = clip(word, 64).to_lowercase();
    let distance = |known: &str| strsim::osa_distance(&word, &clip(known, 64).to_lowercase());
    let (distance, best) = known.into_iter().map(|k| (distance(k), k)).min_by_key(|pair| pair.0)?;
    (distance * 3 <= word.len()).then(|| format!("did you mean `{best}`?"))
}

/// Whether a table's cell is what spreadsheets, R and databases write for a value that they do not have. That includes
/// `#DIV/0!`, `#NAME?` and their kin in any language, and LibreOffice's `Err:502`.
pub fn is_missing_cell(cell: &str) -> bool {
    const MARKS: [&str; 10] =
        ["#N/A", "#N/B", "#N/D", "#NV", "N/A", "NA", "NULL", "None", "-", "?"];
    let is_error = cell.starts_with('#')
        && cell.ends_with(['!', '?'])
        && !cell.contains(|c: char| c.is_lowercase());
    is_error || cell.starts_with("Err:") || MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// A magnitude to three digits: "0.00123", "85.3", "1.2e9".
pub fn magnitude(number: f64) -> String {
    let rounded: f64 = format!("{number:.2e}").parse().unwrap_or(number);
    let is_moderate = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
    if is_moderate { rounded.to_string() } else { format!("{rounded:e}") }
}

/// "1 relin", "4,368 relins".
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// "69,280".
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A cost as people read it.
pub fn amount(cost: u64, microseconds: bool) -> String {
    match cost {
        _ if !microseconds => grouped(cost),
        0..1_000_000 => format!("{:.1} ms", cost as f64 / 1e3),
        _ => format!("{:.2} s", cost as f64 / 1e6),
    }
}
