//! Names and the roles that the shop appends to them.

use super::text::folded;

/// Each role, and the words for it in the marketplaces' languages.
const ROLES: [(&str, &str); 18] = [
    (
        "translator",
        "translator translators translation translated übersetzer übersetzerin übersetzung \
         traducteur traductrice traduction traduttore traduttrice traduzione traductor traductora \
         traducción tradutor tradutora tradução 翻訳 訳 訳者",
    ),
    (
        "editor",
        "editor editors edited editora herausgeber herausgeberin hrsg éditeur éditrice curatore \
         curatrice 編集 編",
    ),
    (
        "introduction",
        "introduction introductions introduced introducer einleitung einführung introduzione \
         introducción introdução",
    ),
    ("foreword", "foreword forward vorwort avant-propos prólogo 序文"),
    ("preface", "preface préface préfacier prefazione prefacio prefácio"),
    ("afterword", "afterword nachwort postface postfazione epílogo posfácio あとがき"),
    (
        "illustrator",
        "illustrator illustrations illustrated illustratorin illustrateur illustratrice \
         illustratore ilustrador ilustradora イラスト 絵",
    ),
    (
        "adaptation",
        "adaptation adapter adaptor adapted adaptateur adaptatrice bearbeitung bearbeiter \
         adattamento adaptación adaptador adaptação 脚色",
    ),
    (
        "contributor",
        "contributor contributors contribution contributions mitwirkender mitwirkende \
         contributeur collaboratore colaborador colaboradora",
    ),
    ("director", "director directed regie regisseur réalisateur regia"),
    ("producer", "producer produced produzent producteur"),
    ("composer", "composer komponist compositeur compositore compositor"),
    ("music", "music musik musique musica 音楽"),
    ("compiler", "compiler compilation compiled"),
    ("commentary", "commentary commentator notes annotation 解説"),
    ("supervisor", "監修"),
    ("creator", "creator created 原作"),
    ("author", "author autor autorin auteur autore 著"),
];

/// A credit such as `Ken Liu - translator` as a name and a role.
///
/// Names have hyphens too, so only a known role is split off, or lower-case text after a dash
/// with spaces around it.
pub(crate) fn split_role(credit: &str) -> (&str, Option<String>) {
    for (at, mark) in credit.match_indices(['-', '–', '—', '(', '（']).take(8) {
        let before = &credit[..at];
        let after = &credit[at + mark.len()..];
        let name = before.trim_end();
        let is_bracket = matches!(mark, "(" | "（");
        let is_spaced = !is_bracket && name.len() < at && after.starts_with(char::is_whitespace);
        // This hyphen is within a bracket or a suffix, as in `Di Wren - Guest-Editor`.
        let is_inner = !is_spaced && !is_bracket && has_suffix(name);
        if name.is_empty() || is_inner {
            continue;
        }
        let role = known_roles(after).or_else(|| unknown_role(after.trim()).filter(|_| is_spaced));
        if role.is_some() {
            return (name, role);
        }
    }
    (credit, None)
}

fn has_suffix(name: &str) -> bool {
    name.matches('(').count() > name.matches(')').count() || name.contains(" - ")
}

/// The roles in English, if every word is one.
fn known_roles(text: &str) -> Option<String> {
    const FILLERS: [&str; 9] = ["", "-", "and", "by", "und", "et", "e", "y", "von"];
    let text = text.to_lowercase();
    let words = text.split(|c: char| !c.is_alphabetic() && c != '-');
    let roles = words.filter(|word| !FILLERS.contains(word)).map(known_role);
    Some(roles.collect::<Option<Vec<_>>>()?.join(", ")).filter(|roles| !roles.is_empty())
}

fn known_role(word: &str) -> Option<String> {
    let word = folded(word);
    let (prefix, word) = word.split_at(if word.starts_with("co-") { 3 } else { 0 });
    let is_word = |known| folded(known) == word;
    let (role, _) = ROLES.iter().find(|(_, words)| words.split(' ').any(is_word))?;
    Some(format!("{prefix}{role}"))
}

/// A suffix that looks like a role: `featuring`, or `Series Editor`, but not `Audio Drama`.
fn unknown_role(suffix: &str) -> Option<String> {
    if suffix.starts_with(char::is_lowercase) {
        return Some(suffix.to_owned());
    }
    if suffix.contains(" - ") {
        return None;
    }
    let last_word = suffix.rsplit([' ', '-']).next()?;
    known_role(last_word).map(|_| suffix.to_lowercase())
}

/// The names in a list separated by commas, where `Jr.` and the like are no new person.
pub(crate) fn split_names(text: &str) -> Vec<String> {
    const SUFFIXES: [&str; 9] = ["jr", "sr", "ii", "iii", "iv", "phd", "md", "esq", "inc"];
    const JOINERS: [&str; 7] = ["", "&", "and", "und", "et", "e", "y"];
    let mut names: Vec<String> = Vec::new();
    for part in text.split([',', '、']).map(str::trim).filter(|part| !JOINERS.contains(part)) {
        let bare = split_role(part).0.replace('.', "").to_lowercase();
        match names.last_mut() {
            Some(name) if SUFFIXES.contains(&&*bare) => name.extend([", ", part]),
            _ => names.push(part.to_owned()),
        }
    }
    names
}
