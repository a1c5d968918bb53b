//! Keeps the library's names out of an app's way, so that a name added here can never break an app's shader.

use std::collections::HashSet;

/// What comes before each name that an app may not use.
pub const PRIVATE_PREFIX: &str = "talus_private_";

/// Prefixes every module-scope name that does not already begin with `talus`, in either case.
pub fn hide(wgsl: &str) -> String {
    let code: Vec<&str> = wgsl.lines().map(|line| line.split("//").next().unwrap_or_default()).collect();
    let private: HashSet<&str> = code
        .iter()
        .filter_map(|line| declared_name(line))
        .filter(|name| !name.to_lowercase().starts_with("talus"))
        .collect();
    let mut hidden = String::new();
    let mut in_struct = false;
    for line in code {
        in_struct = line.starts_with("struct ") || (in_struct && !line.starts_with('}'));
        let mut rest = line;
        while let Some(start) = rest.find(is_word) {
            let (before, from_word) = rest.split_at(start);
            let (word, after) = from_word.split_at(from_word.find(|next| !is_word(next)).unwrap_or(from_word.len()));
            hidden += before;
            let is_member =
                hidden.ends_with('.') || hidden.ends_with("@builtin(") || (in_struct && after.starts_with(':'));
            if private.contains(word) && !is_member && !hidden.ends_with('@') {
                hidden += PRIVATE_PREFIX;
            }
            hidden += word;
            rest = after;
        }
        hidden += rest;
        hidden.push('\n');
    }
    hidden
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The library's module-scope declarations all begin in the first column.
fn declared_name(line: &str) -> Option<&str> {
    let declaration = if line.starts_with('@') { line.rsplit_once(") var").map(|(_, rest)| rest)? } else { line };
    let is_declaration = line.starts_with('@')
        || ["fn ", "struct ", "const ", "override ", "alias ", "var"].iter().any(|word| line.starts_with(word));
    let after_space = if declaration.trim_start_matches("var").starts_with('<') {
        declaration.split_once('>')?
    } else {
        declaration.split_once(' ')?
    };
    after_space.1.trim_start().split(|letter| !is_word(letter)).next().filter(|_| is_declaration)
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_are_hidden_but_members_and_public_names_are_not() {
        let wgsl = "struct Ray {\n    size: Ray,\n}\n@group(0) @binding(1) var<storage, read> size: Ray;\nfn talus_size() { size.size; } // size";
        let expected = "struct $Ray {\n    size: $Ray,\n}\n@group(0) @binding(1) var<storage, read> $size: $Ray;\nfn talus_size() { $size.size; } \n";
        assert_eq!(super::hide(wgsl), expected.replace('$', super::PRIVATE_PREFIX));
    }
}
