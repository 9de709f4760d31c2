//! Country names and locales.

/// Each ISO code with the country's names: in English, abbreviated, and in some other languages.
const COUNTRIES: [(&str, &[&str]); 29] = [
    ("us", &["united states", "united states of america", "usa", "america", "états unis"]),
    (
        "gb",
        &[
            "united kingdom",
            "uk",
            "great britain",
            "britain",
            "england",
            "gbr",
            "großbritannien",
            "royaume uni",
        ],
    ),
    ("ca", &["canada", "kanada"]),
    ("au", &["australia", "aus"]),
    ("in", &["india", "ind"]),
    ("de", &["germany", "deutschland", "deu", "ger", "allemagne", "alemania"]),
    ("fr", &["france", "fra", "frankreich", "francia"]),
    ("it", &["italy", "italia", "ita", "italien", "italie"]),
    ("es", &["spain", "españa", "espana", "esp", "spanien", "espagne"]),
    ("jp", &["japan", "日本", "jpn"]),
    ("br", &["brazil", "brasil"]),
    ("nl", &["netherlands", "nederland", "holland"]),
    ("se", &["sweden", "sverige"]),
    ("pl", &["poland", "polska"]),
    ("mx", &["mexico", "méxico"]),
    ("sg", &["singapore"]),
    ("ae", &["united arab emirates", "uae"]),
    ("sa", &["saudi arabia"]),
    ("eg", &["egypt"]),
    ("tr", &["turkey", "türkiye"]),
    ("be", &["belgium", "belgique", "belgië"]),
    ("ie", &["ireland"]),
    ("za", &["south africa"]),
    ("at", &["austria", "österreich"]),
    ("ch", &["switzerland", "schweiz", "suisse"]),
    ("nz", &["new zealand"]),
    ("cn", &["china"]),
    ("pt", &["portugal"]),
    ("dk", &["denmark", "danmark"]),
];

/// The ISO code for a lower-case code, name (`the united states`, `u.s.`) or locale (`en-us`).
pub(crate) fn code(name: &str) -> Option<&'static str> {
    let name = name.strip_prefix("the ").unwrap_or(name).replace('.', "").replace(['_', '-'], " ");
    let name = match name.split_once(' ') {
        Some((language, region)) if language.len() == 2 && region.len() == 2 => region,
        _ => &name,
    };
    let country = COUNTRIES.iter().find(|(code, names)| *code == name || names.contains(&name));
    country.map(|(code, _)| *code)
}
