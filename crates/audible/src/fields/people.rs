//! Names and the roles that the shop appends to them.

/// Each role, and the words for it in the marketplaces' languages.
const ROLES: [(&str, &str); 17] = [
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
    ("composer", "composer music komponist compositeur"),
    ("compiler", "compiler compilation compiled"),
    ("commentary", "commentary commentator notes annotation 解説"),
    ("supervisor", "監修"),
    ("creator", "creator created 原作"),
    ("author", "author autor autorin auteur autore 著"),
];

/// A credit such as `Ken Liu - translator` as a name and a role. Only a known role is split off,
/// as names have hyphens too.
pub(crate) fn split_role(credit: &str) -> (&str, Option<String>) {
    let marks = credit.match_indices(['-', '–', '—', '(', '（']);
    let split = marks.take(8).find_map(|(at, mark)| {
        let name = Some(credit[..at].trim_end()).filter(|name| !name.is_empty())?;
        Some((name, Some(roles(&credit[at + mark.len()..])?)))
    });
    split.unwrap_or((credit, None))
}

fn roles(text: &str) -> Option<String> {
    const FILLERS: [&str; 9] = ["", "-", "and", "by", "und", "et", "e", "y", "von"];
    let text = text.to_lowercase();
    let words = text.split(|c: char| !c.is_alphabetic() && c != '-');
    let role = |word| ROLES.iter().find(|(_, words)| words.split(' ').any(|known| known == word));
    let roles = words.filter(|word| !FILLERS.contains(word)).map(|word| Some(role(word)?.0));
    Some(roles.collect::<Option<Vec<_>>>()?.join(", ")).filter(|roles| !roles.is_empty())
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
