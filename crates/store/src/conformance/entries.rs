use std::time::Duration;

use bytes::Bytes;

use super::{Checked, Suite, noise, owned, self_named};
use crate::Entry;

impl Suite {
    pub(super) async fn values_come_back_whole(&self) -> Checked {
        let values: [Bytes; 6] = [
            Bytes::new(),
            "\n two\r\nlines \0".into(),
            r#"{"title": "Über das Meer"}"#.into(),
            (0..=255).collect(),
            "again ".repeat(100_000).into(),
            noise(1, 900_000),
        ];
        for (index, value) in values.into_iter().enumerate() {
            for content_type in [None, Some("application/json"), Some("text/html; charset=utf-8")] {
                let mut entry = Entry::new(value.clone());
                entry.content_type = content_type.map(Into::into);
                self.store.put("value", entry).await?;
                let read = self.store.get("value").await?.expect("what was put is there");
                assert!(read.value == value, "value {index} changed, as {content_type:?}");
                assert_eq!((read.content_type.as_deref(), read.expires_at), (content_type, None));
            }
        }
        Ok(())
    }

    pub(super) async fn a_put_replaces_everything(&self) -> Checked {
        let first =
            Entry::new("old").with_content_type("image/png").keep_for(Duration::from_secs(600));
        self.store.put("key", first).await?;
        self.store.put("key", Entry::new("new")).await?;
        let read = self.store.get("key").await?.expect("what was put is there");
        assert_eq!((&*read.value, read.content_type, read.expires_at), (&b"new"[..], None, None));
        Ok(())
    }

    pub(super) async fn deleting_is_idempotent(&self) -> Checked {
        self.store.delete("key").await?;
        self.store.put("key", Entry::new("value")).await?;
        assert!(self.store.contains("key").await?);
        for _ in 0..2 {
            self.store.delete("key").await?;
            assert_eq!(self.value("key").await?, None);
            assert!(!self.store.contains("key").await?);
        }
        Ok(())
    }

    pub(super) async fn batches_keep_order_and_duplicates(&self) -> Checked {
        assert_eq!(self.store.get_many(&[]).await?, []);
        self.store.put_many(Vec::new()).await?;
        self.store.delete_many(&[]).await?;

        let entries = [("a", "first"), ("b", "only"), ("a", "last")];
        self.store
            .put_many(entries.map(|(key, value)| (key.into(), Entry::new(value))).into())
            .await?;
        let read = self.store.get_many(&owned(&["b", "absent", "a", "b"])).await?;
        let read: Vec<_> =
            read.iter().map(|entry| entry.as_ref().map(|entry| &*entry.value)).collect();
        assert_eq!(read, [Some(&b"only"[..]), None, Some(b"last"), Some(b"only")]);

        self.store.delete_many(&owned(&["a", "absent", "a"])).await?;
        assert_eq!(self.listed("").await?, ["b"]);
        Ok(())
    }

    /// More keys than a page or a request of any of our backends holds.
    pub(super) async fn large_batches_lose_nothing(&self) -> Checked {
        let keys: Vec<String> = (0..1030).map(|number| format!("many/{number:04}")).collect();
        self.store.put_many(self_named(&keys)).await?;
        self.expect_self_named(&keys).await?;
        assert_eq!(self.listed("many/").await?, keys);
        self.store.delete_many(&keys).await
    }

    pub(super) async fn expect_self_named(&self, keys: &[String]) -> Checked {
        let read = self.store.get_many(keys).await?;
        assert_eq!(read.len(), keys.len());
        for (key, entry) in keys.iter().zip(read) {
            assert_eq!(entry.map(|entry| entry.value), Some(key.clone().into()), "under {key:?}");
        }
        Ok(())
    }

    pub(super) async fn readers_see_whole_values(&self) -> Checked {
        let values = [noise(2, 450_000), noise(3, 850_000), noise(4, 10)];
        self.store.put("contested", Entry::new(values[0].clone())).await?;
        let write = async |first: usize| {
            for value in values.iter().cycle().skip(first).take(4) {
                self.store.put("contested", Entry::new(value.clone())).await?;
            }
            Ok(())
        };
        let read = async {
            for _ in 0..12 {
                let value =
                    self.value("contested").await?.expect("a replaced entry is never absent");
                assert!(values.contains(&value), "a reader saw a value that nobody wrote");
            }
            Ok(())
        };
        futures::try_join!(write(0), write(1), read).map(drop)
    }
}
