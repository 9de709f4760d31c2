use scraped_derive::Extract;

#[derive(Extract)]
#[extract(model = A, url = "https://books.example/{id}")]
struct NoId {}

#[derive(Extract)]
#[extract(model = B, id = u32, url = "https://books.example/{isbn}")]
struct NoPlaceholder {}

#[derive(Extract)]
#[extract(model = C, id = String, url = "https://books.example/#{id}")]
struct IdInFragment {}

#[derive(Extract)]
#[extract(model = D, id = u32, url = "https://books.example:port/{id}")]
struct BadPort {}

#[derive(Extract)]
#[extract(model = SameName, id = u32, url = "https://books.example/{id}")]
struct SameName {}

#[derive(Extract)]
#[extract(model = E, id = u32, url = "https://books.example/{id}")]
struct PathWithoutType {
    #[extract(schema = "name")]
    title: String,
}

#[derive(Extract)]
enum NotAStruct {}

#[derive(Extract)]
#[extract(model = F, id = u32, url = "https://books.example/{id}/{page}")]
struct TypeForTwoNames {}

#[derive(Extract)]
#[extract(model = G, id = u32, url = "https://books.example/{id}", matches = [r"/b/(\d+)"])]
struct SpellingWithoutGroup {}

#[derive(Extract)]
#[extract(model = H, lifetime = "30")]
struct LifetimeWithoutUnit {}

fn main() {}
