use async_trait::async_trait;

use crate::{Entry, Error, Listing, Store};

/// A store that keeps nothing: writes succeed and reads miss.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoStore;

#[async_trait]
impl Store for NoStore {
    async fn get(&self, _: &str) -> Result<Option<Entry>, Error> {
        Ok(None)
    }

    async fn put(&self, _: &str, _: Entry) -> Result<(), Error> {
        Ok(())
    }

    async fn delete(&self, _: &str) -> Result<(), Error> {
        Ok(())
    }

    async fn list(&self, _: &str, _: Option<&str>) -> Result<Listing, Error> {
        Ok(Listing::default())
    }

    fn name(&self) -> &'static str {
        "none"
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        Ok(vec![None; keys.len()])
    }
}
