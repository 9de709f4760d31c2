//! Mistakes in a model file are refused with their place and a hint.

use scraped_extract::ModelFiles;

fn error(toml: &str) -> String {
    let files = ModelFiles::new().text("books.toml", toml).other_model("author").reserve("cache");
    files.load().expect_err(toml).to_string()
}

/// `^` stands in the text where the mistake is.
#[track_caller]
fn check(marked: &str, hint: &str) {
    let (before, after) = marked.split_once('^').unwrap();
    let line = before.matches('\n').count() + 1;
    let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
    let message = error(&format!("{before}{after}"));
    assert!(message.starts_with(&format!("books.toml:{line}:{column}: ")), "{marked}: {message}");
    assert!(message.contains(hint), "{marked}: {message}");
}

#[test]
fn in_a_field() {
    for (field, hint) in [
        (r#"^"a::attr(href)""#, "`attr = \"name\"` reads an attribute"),
        (r#"^"//h1""#, "XPath is not supported"),
        ("^7", "must be a selector, or a table"),
        (r#"{ css = "é", ^optinal = true }"#, "did you mean `optional`?"),
        (r#"{ ^selector = "h1" }"#, "expected one of `css`"),
        (r#"{ css = "p", type = ^"int" }"#, "unknown type `int`; expected one of `text`"),
        (r#"{ css = "p", list = ^"true" }"#, "true or false"),
        (r#"{ css = "p", regex = ^'(\d+' }"#, "invalid regex: unclosed group"),
        (r#"{ css = "p", regex = ^'\w{9999}' }"#, "too large"),
        (r#"{ css = "p", regex = "\^d" }"#, "single quotes"),
        (r#"{ schema = ^"name" }"#, "must start with a type"),
        (r#"{ json = ^"book.title" }"#, "it starts with `$`"),
        (r#"{ json = ^"$.@type" }"#, "quote a name"),
        (r#"{ json = ^"$..a..b" }"#, "`..` twice"),
        (r#"{ label = ^" : " }"#, "the text of a label"),
        (r#"{ css = "p", ^meta = "a" }"#, "list several sources in `from`"),
        (r#"{ meta = "a", ^attr = "b" }"#, "need a `css`"),
        (r#"{ css = "a", attr = "b", ^html = true }"#, "need a `css`"),
        (r#"{ css = "a", ^script = "b" }"#, "needs a `json`"),
        (r#"{ from = ["p"], ^attr = "b" }"#, "goes inside that list"),
        (r#"{ from = [{ css = "p", ^type = "date" }] }"#, "unknown key `type`"),
        ("{ from = ^[] }", "a list of sources"),
        (r#"{ css = "p", ^format = "%Y" }"#, "needs the type `date`"),
        (r#"{ css = "p", type = "date", format = ^"DD/MM/YYYY" }"#, "has no year"),
        (r#"{ css = "p", ^currency = "USD" }"#, "needs the type `money`"),
        (r#"{ css = "p", type = "money", currency = ^"$" }"#, "three capital letters"),
        (r#"{ css = "p", type = "integer", default = ^"none" }"#, "not of the field's type"),
        (r#"{ css = "p", default = ^0 }"#, "set `type`"),
        (r#"{ css = "p", list = true, ^default = "a" }"#, "a list has no `default`"),
        (r#"{ css = "p", type = "date", map = { a = ^1 } }"#, "not of the field's type"),
        (r#"{ css = "p", ^type = "url", fields = { a = "b" } }"#, "goes on one of them"),
        (r#"{ css = "p", follow = ^"autor" }"#, "unknown model `autor`; did you mean `author`?"),
        (r#"{ css = "p", type = "date", ^follow = "book" }"#, "needs a URL or an id"),
    ] {
        check(&format!("[book.fields]\r\ntitle = {field}"), hint);
    }
    check("[book.fields]\n^title = { type = \"url\" }", "`title` has no source");
}

#[test]
fn in_a_model() {
    for (keys, hint) in [
        (r#"url = ^"books.example/{id}""#, "must start with `https://`"),
        (r#"url = ^"https://books.example/7""#, "must contain a placeholder"),
        (r#"url = ^"https://books.example/{id""#, "not closed"),
        (r#"url = ^"https://books.example/{a}/{a}""#, "`{a}` twice"),
        (r#"url = ^"https://books.example/{url}""#, "rename the placeholder"),
        (r#"url = ^"https://books.example:{port}/""#, "invalid host or port"),
        (r#"url = ^"https://books.example/#{id}""#, "host, path or query"),
        (r#"url = ^"https://{site*}.example/""#, "cannot hold `/`"),
        ("url = 'https://a.example/{id}'\nmatches = [^'/(\\d+)']", "needs a group for `{id}`"),
        ("url = 'https://a.example/{id}'\nmatches = ^'(?<id>1)(?<n>2)'", "has no `{n}`"),
        ("url = 'https://a.example/{id}'\n^hosts = ['a.example']", "without `url`"),
        ("^matches = ['a']", "needs a `url`"),
        ("hosts = [^'https://a.example']", "a host alone"),
        ("lifetime = ^30", "a number and a unit"),
        ("blocked = ['#a', ^'b[']", "invalid CSS selector"),
        ("browser = ^false\nwait_for = 'p'", "needs the browser"),
        ("^script = 'alert(1)'", "unknown key `script`"),
        ("^include = 'other.toml'", "unknown key `include`"),
    ] {
        check(&format!("[book]\n{keys}\nfields.title = 'h1'"), hint);
    }
}

#[test]
fn in_the_file() {
    check("[^cache]\nfields.title = 'h1'", "`cache` is built in");
    check("[^Author]\nfields.title = 'h1'", "`Author` is built in");
    check("[^'a b']\nfields.title = 'h1'", "ASCII letters");
    check("[a.fields]\nb = 'c'\n[^A.fields]\nb = 'c'", "already that of another model");
    check("[^book]\nabout = 'Books'", "add them under [book.fields]");
    check("[book.fields]\n^data = 'h1'", "cannot be called `data`");
    check("[book]\n^title = 'h1'", "fields go under [book.fields]");
    check("url = ^'https://books.example/{id}'", "under a line such as [book]");
    check("[book.fields]\ntitle = 'h1'\n^title = 'h2'", "invalid TOML: duplicate key");
    assert!(error("[book.fields]\ntitle\u{a0}= 'h1'").contains("no-break space"));
    assert!(error("[book.fields]\ntitle = “h1”").contains("straight quotes"));
    assert!(error("# nothing").starts_with("books.toml: it has no model"));
}

#[test]
fn past_the_size_or_the_nesting() {
    let nested = |levels: usize| {
        let start = "{ css = 'p', fields.a = ".repeat(levels - 1);
        format!("[book.fields]\na = {start}'p'{}", " }".repeat(levels - 1))
    };
    crate::load(&nested(8));
    assert!(error(&nested(9)).contains("at most 8 levels"));
    assert!(error(&nested(5000)).contains("invalid TOML"));
    let padded = |bytes: usize| {
        let model = "[book.fields]\na = 'p'";
        format!("{model}{}", "#".repeat(bytes - model.len()))
    };
    crate::load(&padded(256 * 1024));
    assert!(error(&padded(256 * 1024 + 1)).contains("at most 256 KiB"));
}

#[test]
fn a_file_is_read_as_windows_saves_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("books.toml");
    let load = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        ModelFiles::new().file(&path).load()
    };
    let text = "\u{feff}[book.fields]\r\nprice = { label = 'Prix €' }\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        assert_eq!(load(bytes).unwrap()[0].name(), "book");
    }
    let error = load(b"[book.fields]\na = { label = '\xe9' }").unwrap_err();
    assert_eq!(error.position(), Some((2, 16)));
    assert!(error.to_string().contains("not UTF-8"), "{error}");
}
