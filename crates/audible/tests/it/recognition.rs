//! Invented pages that are not the page, given to the models of both shops.

use scraped_amazon::AmazonAuthor;
use scraped_model::{ErrorKind, Page, ScrapedModel, Verdict};

use crate::{author, product, read};

/// The kind of error that each of the three models gives.
pub(crate) fn refusals(html: &str) -> [ErrorKind; 3] {
    fn refusal<M: ScrapedModel>(item: M, html: &str) -> ErrorKind {
        assert!(item.parse_html(&Page::new(item.url(), html.to_owned())).is_err());
        read(&item, html).unwrap_err().kind()
    }
    let on_amazon = AmazonAuthor::from_input("B0AUTHOR01".parse().unwrap());
    [
        refusal(product("B0SALTASH1"), html),
        refusal(author("B0AUTHOR01"), html),
        refusal(on_amazon, html),
    ]
}

#[test]
fn walls_are_known_by_structure_in_any_language() {
    for (html, kind) in [
        (
            "<h1>Zeichen eingeben</h1><FORM ACTION=/errors/validateCaptcha></FORM>",
            ErrorKind::Blocked,
        ),
        (
            "<h1>ログイン</h1><form method=post action='https://www.amazon.co.jp/ap/signin'></form>",
            ErrorKind::Blocked,
        ),
        (
            "<script>window.awsWafCookieDomainList = []</script><h1>Un instant</h1>",
            ErrorKind::Blocked,
        ),
        (
            "<meta http-equiv=refresh content=\"5; URL='/pd/B0SALTASH1?bm-verify=AAQ'\"><title>&nbsp;</title>",
            ErrorKind::Blocked,
        ),
        (
            "<script>xhr.open('POST', '/_sec/verify?provider=interstitial')</script>",
            ErrorKind::Blocked,
        ),
        ("<img src=/images/G/01/error/500_503.png><a href=/dogsofamazon></a>", ErrorKind::Server),
        ("<h1>Désolé</h1><img src='/images/G/08/error/500-title._TTD_.png'>", ErrorKind::Server),
        ("<link rel=canonical href=/><h1 class=bc-heading>Benvenuti</h1>", ErrorKind::WrongPage),
        ("<h1 class=bc-heading>Hotel Wi-Fi</h1>", ErrorKind::WrongPage),
        ("", ErrorKind::WrongPage),
    ] {
        assert_eq!(refusals(html), [kind; 3], "{html}");
    }
}

#[test]
fn a_healthy_page_may_carry_the_marks_of_a_wall() {
    let page = "<h1 slot=title>Something Went Wrong</h1><p>Continue shopping: /errors/validateCaptcha\
        <form action=/ap/signin></form><script>awsWafCookieDomainList = []</script>";
    assert_eq!(read(&product("B0SALTASH1"), page).unwrap()["title"], "Something Went Wrong");
}

#[test]
fn a_404_is_a_block_only_with_a_captcha() {
    let item = product("B0SALTASH1");
    let verdict =
        |html: &'static str| item.recognise(&Page::new(item.url(), html).with_status(404));
    assert_eq!(verdict("<p>Gone<form action=/ap/signin></form>"), Verdict::NotFound);
    assert!(matches!(verdict("<form action=/errors/validateCaptcha>"), Verdict::Blocked(_)));
}

#[test]
fn a_redirect_is_judged_by_where_it_ends() {
    let item = product("B0SALTASH1");
    let verdict = |to: &str, html: &'static str| {
        item.recognise(&Page::new(item.url(), html).with_redirects(Vec::new(), to.parse().unwrap()))
    };
    let book = "<link rel=canonical href=/pd/Salt/B0SALTASH9><h1 slot=title>Salt</h1>";
    assert_eq!(verdict("https://www.audible.com/pd/Salt/B0SALTASH9", book), Verdict::Page);
    assert!(matches!(verdict("https://www.audible.de/pd/B0SALTASH9", book), Verdict::WrongPage(_)));
    assert!(matches!(
        verdict("https://www.amazon.com/ap/signin?x=1", "<p>Hi"),
        Verdict::Blocked(_)
    ));
    let series = "<link rel=canonical href=/series/B0SERIES01><h1 slot=title>Tides</h1>";
    assert_eq!(verdict(item.url().as_str(), series), Verdict::WrongPage("a series page".into()));
}

#[test]
fn the_right_page_without_a_title_is_a_parse_error() {
    let page = "<link rel=canonical href=https://www.audible.com/pd/B0SALTASH1><p>Redesigned";
    let error = read(&product("B0SALTASH1"), page).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Parse);
    assert!(error.to_string().contains("title"), "{error}");
}

#[test]
fn either_shops_not_found_mark_outweighs_the_canonical_url() {
    fn verdict(item: impl ScrapedModel, mark: &str) -> Verdict {
        let html = format!("<link rel=canonical href={}><body>{mark}", item.url());
        item.recognise(&Page::new(item.url(), html))
    }
    for mark in ["<a href=/ref=cs_404_logo></a>", "<img src=/error/icn-pagenotfound.svg>"] {
        let on_amazon = AmazonAuthor::from_input("B0AUTHOR01".parse().unwrap());
        assert_eq!(verdict(on_amazon, mark), Verdict::NotFound, "{mark}");
        assert_eq!(verdict(product("B0SALTASH1"), mark), Verdict::NotFound, "{mark}");
        assert_eq!(verdict(author("B0AUTHOR01"), mark), Verdict::NotFound, "{mark}");
    }
}
