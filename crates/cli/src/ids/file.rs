//! The ids of a model from a file.

use scraped::extract::FileModel;
use scraped::{AnyItem, Error};
use serde_json::Value;

use super::parsed::hints;
use super::{Id, IdFormat, ListHints};

pub(crate) struct FileIds(pub(crate) FileModel);

impl IdFormat for FileIds {
    type Input = AnyItem;

    fn read(&self, text: &str, _: Option<&str>) -> Result<Id<AnyItem>, Error> {
        let text = text.trim();
        Ok(Id::new(self.0.item(text)?, text, None))
    }

    fn hints(&self) -> ListHints {
        let names = self.0.plan().address.names();
        let fields: Value = names.into_iter().map(|name| (name, Value::Null)).collect();
        hints(self.0.name(), Some(&fields))
    }
}
