use serde_json::{Value, json};

use crate::html::test_page;

fn items(html: &str) -> Value {
    serde_json::to_value(test_page(html).microdata().unwrap()).unwrap()
}

#[test]
fn each_element_gives_its_own_kind_of_value() {
    let html = "<base href=/shop/><div ITEMSCOPE><meta itemprop=v content=' a '>\
        <img itemprop=v src=b.png><a itemprop=v href=/c>x</a><object itemprop=v data=d></object>\
        <data itemprop=v value=5>x</data><time itemprop=v datetime=2024>x</time>\
        <time itemprop=v content=PT1H>x</time><time itemprop=v>May</time><img itemprop=v src=''>\
        <span itemprop=v content=9.50>x</span><p itemprop=v>Salt &amp;\n <b>Ash</b></p>\
        <p itemprop=v><b hidden>4.5</b><script>x</script></p><template><b itemprop=v>x</b></template>";
    let values = json!([
        "a",
        "https://shop.example/shop/b.png",
        "https://shop.example/c",
        "https://shop.example/shop/d",
        "5",
        "2024",
        "PT1H",
        "May",
        "",
        "9.50",
        "Salt & Ash",
        "4.5",
    ]);
    assert_eq!(items(html), json!([{"properties": {"v": values}}]));
}

#[test]
fn a_property_belongs_to_the_nearest_item() {
    let html = "<div itemscope itemtype='urn:Book urn:Product' itemid=#book>\
        <h1 itemprop='name headline name'>Salt <i itemprop=edition>2</i></h1>\
        <div itemprop=author itemscope><b itemprop=name>Ida</b></div>\
        <div itemprop=editor itemscope>Tom</div><div itemscope><b itemprop=name>Advert</b></div>";
    let book = json!({
        "type": ["urn:Book", "urn:Product"], "id": "https://shop.example/books/1#book",
        "properties": {
            "name": ["Salt 2"], "headline": ["Salt 2"], "edition": ["2"],
            "author": [{"properties": {"name": ["Ida"]}}],
            "editor": [{"properties": {}, "value": "Tom"}],
        },
    });
    assert_eq!(items(html), json!([book, {"properties": {"name": ["Advert"]}}]));
}

#[test]
fn itemref_adds_properties_in_the_order_of_the_page() {
    let html = "<p id=a itemprop=v>1</p><div id=b itemprop=by itemscope><b itemprop=v>x</b></div>\
        <div itemscope itemref='c missing b a d'><b id=d itemprop=v>2</b></div>\
        <p id=c><b itemprop=v>3</b><p id=c itemprop=v>x";
    let properties = json!({"v": ["1", "2", "3"], "by": [{"properties": {"v": ["x"]}}]});
    assert_eq!(items(html), json!([{"properties": properties}]));
}

#[test]
fn an_item_whose_property_has_no_owner_is_top_level() {
    let html = "<div itemprop=mainEntity itemscope><p itemprop=by itemscope><b itemprop=v>1";
    assert_eq!(items(html), json!([{"properties": {"by": [{"properties": {"v": ["1"]}}]}}]));
}

#[test]
fn a_cycle_is_cut() {
    let html = "<p itemscope itemref=a><p id=a itemprop=a itemscope itemref=b>\
                <p id=b itemprop=b itemscope itemref='a b'>";
    let a = json!({"properties": {"b": [{"properties": {}}]}});
    assert_eq!(items(html), json!([{"properties": {"a": [a]}}]));
}

#[test]
fn endless_data_is_refused() {
    let chain = |length, names: &str| -> String {
        let link = |n| format!("<p id={n} itemprop='{names}' itemscope itemref={}>", n + 1);
        (0..length).map(link).collect()
    };
    for html in [chain(60, "a b"), chain(5000, "a")] {
        assert!(test_page(&html).microdata().unwrap_err().is_too_large());
    }
}
