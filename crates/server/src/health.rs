//! The latest check of the stores.

use std::time::Duration;

use scraped_model::{Client, StoreHealth};
use tokio::sync::Mutex;
use tokio::time::Instant;

/// Anyone may ask for the health, and a check writes to the stores, so it is made at most this often.
const LIFETIME: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct StoreChecks(Mutex<LastCheck>);

#[derive(Default)]
struct LastCheck {
    made_at: Option<Instant>,
    stores: Vec<StoreHealth>,
    /// The count of images that were not saved when the image store last took a write.
    image_failures: u64,
}

impl StoreChecks {
    pub(crate) async fn latest(&self, client: &Client) -> Vec<StoreHealth> {
        let mut last = self.0.lock().await;
        if last.made_at.is_none_or(|made_at| made_at.elapsed() >= LIFETIME) {
            last.renew(client).await;
        }
        last.stores.clone()
    }
}

impl LastCheck {
    async fn renew(&mut self, client: &Client) {
        let mut stores = client.check_stores().await;

        // The image store is written only to find out whether an image's failure was its fault.
        let image_failures = client.summary().image_failures;
        if image_failures > self.image_failures
            && let Some(images) = stores.iter_mut().find(|store| store.role == "images")
            && images.error.is_none()
            && let Some(written) = client.check_image_writes().await
        {
            if written.error.is_none() {
                self.image_failures = image_failures;
            }
            *images = written;
        }

        self.stores = stores;
        self.made_at = Some(Instant::now());
    }
}
