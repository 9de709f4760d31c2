//! Records that the real scraperator 0.3 writes from a catalog on loopback.

use scraped_testkit::services;
use scraped_testkit::site::Reply;
use serde_json::json;

use crate::harness::{Project, run};

const SCRAPE: &str = "
import asyncio, sys
from scraperator import AudibleProduct
AudibleProduct.config.api_base_urls = {'com': sys.argv[1]}
asyncio.run(AudibleProduct(tld='com', asin='B0SALTASH1').scrape())
";

#[test]
#[ignore = "needs scraperator"]
fn its_catalog_records_are_read_whole() {
    let product = json!({"product": {
        "asin": "B0SALTASH1", "title": "Salt and Ash", "subtitle": "A Tale of Tides",
        "authors": [{"asin": "B0AUTHOR01", "name": "Ada Marsh"}], "narrators": [{"name": "Ben Reed"}],
        "relationships": [{
            "asin": "B0SERIES01", "title": "The Tide Cycle", "sequence": "1.5",
            "relationship_type": "series", "relationship_to_product": "parent",
        }],
        "category_ladders": [
            {"ladder": [{"id": "1001", "name": "Fantasy"}, {"id": "1002", "name": "Epic"}]},
            {"ladder": [{"id": "2001", "name": "History"}]},
        ],
        "spotlight_tags": [{"display_text": "Wistful", "rank": 1, "type": "mood"}],
        "content_delivery_type": "MultiPartBook", "has_children": true, "is_vvab": true,
        "merchandising_summary": "<p>A town on no chart.</p>", "publisher_name": "Harbour Audio",
        "release_date": "2024-03-14", "runtime_length_min": 596, "language": "english",
    }});
    let project =
        Project::with_site(move |_| Reply::bytes("application/json", product.to_string()));
    run(project.program(services::scraperator_python()).args(["-c", SCRAPE, &project.mirror]))
        .exits(0);
    let written = project.read("cache/audible_product_com_B0SALTASH1.json");

    for source in ["page-then-catalog", "catalog", "page"] {
        let record = project
            .run(&format!("product B0SALTASH1 --offline --source {source}"))
            .exits(0)
            .only_line();
        for (field, expected) in [
            ("/source", json!("catalog")),
            ("/subtitle", json!("A Tale of Tides")),
            ("/series/name", json!("The Tide Cycle")),
            ("/all_series/0/position", json!("1.5")),
            ("/category_paths/0/1/id", json!("1002")),
            ("/category_paths/1/0/name", json!("History")),
            ("/spotlight_tags/0/name", json!("Wistful")),
            ("/content_delivery_type", json!("MultiPartBook")),
            ("/is_virtual_voice", json!(true)),
            ("/has_children", json!(true)),
            ("/publisher_summary", json!("A town on no chart.")),
            ("/released_on", json!("2024-03-14")),
        ] {
            assert_eq!(record.pointer(field), Some(&expected), "{field} from {source}: {record}");
        }
    }
    assert_eq!(project.read("cache/audible_product_com_B0SALTASH1.json"), written);
    assert_eq!(project.site.hits().len(), 1);
}
