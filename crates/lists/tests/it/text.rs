use crate::harness::{check, check_with, says, with_columns};

const BOTH: &str = "com/B0A0000001 com/0593000013";

#[test]
fn ids_are_found_in_file_names_titles_and_links() {
    for list in [
        "Tides #2 [B0A0000001].m4b\nLedger, Lost [0593000013].m4b",
        "./Ada/Japan [B0A0000001]/Japan [B0A0000001].m4b\nC:\\Books\\0593000013_Salt-AAX_44_128.aax",
        "/audiobooks/series/Tides [B0A0000001].m4b\nmy.lib/Salt, Vol.II/Salt [0593000013].m4b",
        "-rw-r--r-- 1 ada 1250000017 Mar 14 Tides [B0A0000001].m4b\nJapan [0593000013]",
        "B0A0000001: Marsh, Ada: It\n0593000013 - The Battle2000 # or B0A0000009",
        "[B0A0000001] Tides\n[x] 0593000013",
        "1. [Salt, Sea](https://www.audible.com/pd/B0A0000001) by [Ada](https://www.audible.com/author/B0A0000009)\n\
         [\"Lost\"](https://www.audible.com/pd/0593000013).",
        "| Title | ASIN |\n|:--|--|\n| It | `B0A0000001` |\n| Us | **0593000013** |",
        "<a href=\"https://www.audible.com/pd/B0A0000001\">Tides</a>\nASIN=0593000013",
        "Name,File\nTides,a/Tides [B0A0000001].m4b\nSalt,0593000013.aax",
        "asin,note\nB0A0000001 (gift),x\n0593000013,after B0A0000009",
    ] {
        check(list, BOTH);
    }
}

#[test]
fn a_line_may_have_several_ids() {
    for list in [
        "B0A0000001 0593000013",
        "B0A0000001; 0593000013",
        "Wanted: B0A0000001, 0593000013",
        "B0A0000001,0593000013 Salt",
        "see audible.com/pd/B0A0000001,audible.com/pd/0593000013",
        "get B0A0000001 and 0593000013!",
        "https://www.audible.com/pd/B0A0000001 https://www.audible.com/pd/0593000013",
    ] {
        check(list, BOTH);
    }
    check("B0A0000001,0593000013,B0A0000002", &format!("{BOTH} com/B0A0000002"));
    check("B0A0000001, 0593000013 and B0A0000002", &format!("{BOTH} com/B0A0000002"));
    check("B0A0000001, 0593000013,\nB0A0000001, 0593000013", &format!("{BOTH} {BOTH}"));
    check("ASINs\nB0A0000001, 593000013, 0593000013", &format!("{BOTH} !2"));
    check("B0A0000001, 0593000013, oops, B0A0000002", "!1");
}

#[test]
fn what_may_be_no_id_or_another_things_is_refused() {
    check("Order 1700000000 of March", "!1");
    says("Order 1700000000 of March", "check digit");
    let bookmark =
        r#"<A HREF="https://www.audible.de/pd/B0A0000001" ADD_DATE="1700000004">Tides</A>"#;
    check(bookmark, "de/B0A0000001");
    says("Tides 593000013", "593000013");
    check("[Tides](https://www.audible.com/series/B0A0000009)\n/series/Tides/B0A0000009", "!1 !2");
    check("B0A0000001 https://www.amazon.de/dp/B0A0000001", "!1");
    check("Tides [B0A0000009]/Salt [B0A0000001].m4b\nB0A0000001 author B0A0000009", "!1 !2");
    check("B0A0000001,B0A0000008,B0A0000009\nB0A0000002,B0A0000008,B0A0000009", "!1 !2");
    says("B0A0000001,sequel to B0A0000009", "column 2 also has ids");
    says("B0A0000001\n#Tides [B0A0000002].m4b", "first on line 2");
}

#[test]
fn a_marketplace_beside_an_id_is_used_or_asked_about() {
    check(
        "B0A0000001 de\nco.uk/B0A0000002\nB0A0000003 Tides (UK)\nB0A0000004 - France",
        "de/B0A0000001 co.uk/B0A0000002 co.uk/B0A0000003 fr/B0A0000004",
    );
    check("Tides [B0A0000001].m4b,de\nB0A0000002 from audible.fr", "de/B0A0000001 fr/B0A0000002");
    check("https://www.audible.de/pd/Das Salz/B0A0000001", "de/B0A0000001");
    check("B0A0000001 It\nB0A0000002 Paris, France", "com/B0A0000001 com/B0A0000002");
    says("## Germany\nB0A0000001", "does not set the marketplace");
    says("B0A0000001 Japan\nB0A0000002 Tides", "if it is a title");
    check("B0A0000001 de Tides", "!1");
    check_with(with_columns(None, Some("none")), "B0A0000001 IT by Ada", "com/B0A0000001");
}
