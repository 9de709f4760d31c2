//! The URLs of authors' photos.

use scraped_model::Url;

/// Parts of the paths of the silhouettes that stand in for a missing photo.
const SILHOUETTES: [&str; 4] = [
    "/01Kv-W2ysOL.",
    "/author_WERSCB_placeholder",
    "/author-pages/no-profile-image",
    "/no-image-avail",
];
/// Parts of the paths of the banners and logos that pages offer to social sites.
const BANNERS: [&str; 3] = ["Facebook_Placement", "/social_share/", "/share-icons/"];

/// Whether a URL is that of a stock silhouette, at any size.
pub fn is_stock_image(url: &Url) -> bool {
    SILHOUETTES.iter().any(|known| url.path().contains(known))
}

/// A photo's URL without its crop and size, or `None` for what is no photo on the web.
pub fn photo_url(source: &str) -> Option<String> {
    let source = source.trim();
    let scheme = if source.starts_with("//") { "https:" } else { "" };
    let mut url = Url::parse(&format!("{scheme}{source}")).ok()?;
    if !matches!(url.scheme(), "http" | "https")
        || BANNERS.iter().any(|banner| source.contains(banner))
    {
        return None;
    }
    // The image service reads `name._COMMANDS_.ext`.
    let (folder, file) = url.path().rsplit_once('/')?;
    if let Some((name, rest)) = file.split_once("._")
        && let Some((_, extension)) = rest.rsplit_once('.')
    {
        url.set_path(&format!("{folder}/{name}.{extension}"));
    }
    Some(url.into())
}
