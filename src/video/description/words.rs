//! The words of a gst-launch description.

pub fn is_sink(word: &str) -> bool {
    ["sink", "sinkbin", "sink2", "sinkelement"].iter().any(|ending| word.ends_with(ending))
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
}

pub fn is_property(word: &str) -> bool {
    word.split_once('=').is_some_and(|(key, _)| !key.contains(['/', ',']))
}

/// Without its quotes.
pub fn value_of<'a>(key: &str, properties: &'a [String]) -> Option<&'a str> {
    let of_key = |it: &'a String| it.split_once('=').filter(|it| it.0.replace('_', "-") == key);
    properties.iter().find_map(of_key).map(|(_, value)| unquoted(value))
}

fn unquoted(text: &str) -> &str {
    ['"', '\''].iter().find_map(|&it| text.strip_prefix(it)?.strip_suffix(it)).unwrap_or(text)
}

/// For a description that is the value of a property.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

pub fn unescaped(text: &str) -> String {
    let mut characters = text.chars();
    std::iter::from_fn(|| {
        characters.next().and_then(|c| if c == '\\' { characters.next() } else { Some(c) })
    })
    .collect()
}

/// Splits at white space and `!`, outside of quotes, and leaves out comments and line continuations.
pub fn split(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::<String>::new(), String::new(), None);
    let mut characters = text.chars().chain(['\n']).peekable();
    while let Some(c) = characters.next() {
        match c {
            '\\' if characters.peek().is_some_and(|next| !next.is_whitespace()) => {
                word.extend([c].into_iter().chain(characters.next()));
            }
            _ if quote.is_some() => {
                quote = quote.filter(|&opening| opening != c);
                word.push(c);
            }
            '"' | '\'' => {
                quote = Some(c);
                word.push(c);
            }
            '#' if word.is_empty() => while characters.next_if(|&c| c != '\n').is_some() {},
            _ if c.is_whitespace() || c == '!' || c == '\\' => {
                finish_word(&mut words, std::mem::take(&mut word));
                words.extend((c == '!').then(|| c.to_string()));
            }
            _ => word.push(c),
        }
    }
    finish_word(&mut words, word);
    words
}

fn finish_word(words: &mut Vec<String>, word: String) {
    match words.last_mut() {
        _ if word.is_empty() => {}
        Some(last) if last.ends_with('=') || word.starts_with('=') => *last += &word,
        // On a command line the shell takes the quotes off a caps filter.
        _ => words.push(unquoted(&word).to_owned()),
    }
}
