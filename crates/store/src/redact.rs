/// `url` with its passwords starred, even where they hold characters that needed escaping.
pub(crate) fn without_password(url: &str) -> String {
    let mut shown = url.to_owned();
    // A password in the query may hold an `&`, so all that follows it goes.
    let lower = url.to_ascii_lowercase();
    let in_query = ["password=", "pass="].map(|name| lower.find(name).map(|at| at + name.len()));
    let cut = in_query.into_iter().flatten().min();
    if let Some(cut) = cut {
        shown.replace_range(cut.., "***");
    }
    if let Some((scheme, rest)) = url.split_once("://")
        && let Some((login, _)) = rest.rsplit_once('@')
    {
        let start = scheme.len() + "://".len();
        // Redis logins without a colon are usually a password by mistake.
        let secret = login.find(':').map(|at| at + 1).or(scheme.starts_with("redis").then_some(0));
        let end = (start + login.len()).min(cut.unwrap_or(usize::MAX));
        if let Some(from) = secret.map(|at| start + at).filter(|from| *from < end) {
            shown.replace_range(from..end, "***");
        }
    }
    shown
}
