use std::time::Duration;

use futures::future::try_join_all;

use super::{Checked, Suite, noise};
use crate::{Entry, Error, ErrorKind};

impl Suite {
    async fn swap(&self, expected: Option<&str>, new: Option<&str>) -> Result<bool, Error> {
        let new = new.map(|value| Entry::new(value.to_owned()));
        self.store.compare_and_swap("key", expected.map(str::as_bytes), new).await
    }

    pub(super) async fn swaps_compare_first(&self) -> Checked {
        let states = [None, Some(""), Some("one")];
        for before in states {
            for expected in states {
                for new in [None, Some("two")] {
                    match before {
                        Some(value) => self.store.put("key", Entry::new(value)).await?,
                        None => self.store.delete("key").await?,
                    }
                    let case = format!("{expected:?} to {new:?} on {before:?}");
                    assert_eq!(self.swap(expected, new).await?, before == expected, "{case}");
                    let after = if before == expected { new } else { before };
                    assert_eq!(self.value("key").await?, after.map(Into::into), "{case}");
                }
            }
        }
        let large = noise(5, 500_000);
        self.store.put("key", Entry::new(large.clone())).await?;
        let new =
            Entry::new("small").with_content_type("text/plain").keep_for(Duration::from_secs(600));
        assert!(self.store.compare_and_swap("key", Some(&large), Some(new.clone())).await?);
        let read = self.store.get("key").await?.expect("what was swapped in is there");
        assert_eq!(
            (read.expires_millis(), &read.content_type),
            (new.expires_millis(), &new.content_type)
        );
        Ok(())
    }

    pub(super) async fn expired_entries_swap_as_absent(&self) -> Checked {
        self.store.put("key", Entry::new("old").keep_for(Duration::ZERO)).await?;
        assert!(!self.swap(Some("old"), Some("new")).await?, "an expired value matched");
        assert!(self.swap(None, Some("new")).await?, "an expired entry stood in the way");
        assert_eq!(self.value("key").await?, Some("new".into()));
        Ok(())
    }

    pub(super) async fn swaps_are_atomic(&self) -> Checked {
        let mut held = None;
        for round in 0..4 {
            let values: Vec<String> = (0..8).map(|racer| format!("{round} {racer}")).collect();
            let swaps = values.iter().map(|value| self.swap(held.as_deref(), Some(value)));
            let won = try_join_all(swaps).await?;
            assert_eq!(
                won.iter().filter(|won| **won).count(),
                1,
                "winners of a swap from {held:?}"
            );
            held = values.into_iter().zip(won).find_map(|(value, won)| won.then_some(value));
            assert_eq!(self.value("key").await?, held.clone().map(Into::into));
        }
        Ok(())
    }

    pub(super) async fn swaps_are_refused(&self) -> Checked {
        let refusal = self.swap(None, Some("value")).await.map_err(|error| error.kind());
        assert_eq!(refusal, Err(ErrorKind::Unsupported));
        assert_eq!(self.value("key").await?, None);
        Ok(())
    }
}
