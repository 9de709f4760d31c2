use super::{Checked, Suite, owned, self_named};
use crate::{Entry, ErrorKind};

impl Suite {
    pub(super) async fn any_text_is_a_key(&self) -> Checked {
        let mut keys = owned(&[
            "a",
            "a.json",
            "a.json.json",
            "a.json/b",
            "a.jpg",
            "a.jpg/b",
            "a/b",
            "a//b",
            "a/./b",
            "a/",
            "/",
            ".",
            "..",
            "../out",
            "a/../../out",
            "/absolute",
            r"..\out",
            r"C:\out",
            ".hidden",
            "nul",
            "dot.",
            " space ",
            "a+b",
            "100%",
            "%2E",
            "^2E",
            "a?b=c&d#e",
            "'; --",
            "\"<&>",
            "tab\tline\nend\r",
            "zero\0byte",
            "größe/本/📚",
        ]);
        keys.push("k".repeat(self.max_key_bytes));
        keys.push("é".repeat(self.max_key_bytes / 2));
        keys.sort();
        self.store.put_many(self_named(&keys)).await?;
        self.expect_self_named(&keys).await?;
        assert_eq!(self.listed("").await?, keys);
        for key in &keys {
            assert!(self.store.contains(key).await?, "{key:?} went with another key");
            self.store.delete(key).await?;
            assert_eq!(self.value(key).await?, None, "{key:?} outlived its deletion");
        }
        Ok(())
    }

    pub(super) async fn bad_keys_are_refused(&self) -> Checked {
        for key in [String::new(), "k".repeat(513)] {
            let batch = [key.clone()];
            let errors = [
                self.store.get(&key).await.err(),
                self.store.put(&key, Entry::new("value")).await.err(),
                self.store.delete(&key).await.err(),
                self.store.contains(&key).await.err(),
                self.store.get_many(&batch).await.err(),
                self.store.put_many(self_named(&batch)).await.err(),
                self.store.delete_many(&batch).await.err(),
            ];
            let kinds = errors.map(|error| error.map(|error| error.kind()));
            assert_eq!(kinds, [Some(ErrorKind::InvalidKey); 7], "a key of {} bytes", key.len());
        }
        Ok(())
    }

    pub(super) async fn prefixes_are_literal(&self) -> Checked {
        let mut keys = owned(&[
            "a", "ab", "a_b", "a%b", "a*b", "a?b", "a[b]", r"a\b", "a/b", "a/b/c", "a/.b", "a.b/c",
            "Ac", "b", "é",
        ]);
        keys.sort();
        self.store.put_many(self_named(&keys)).await?;
        let prefixes = [
            "a", "A", "a_", "a%", "a*", "a?", "a[", r"a\", "a/", "a/b", "a/.", "a.", "a.j", "é",
            "absent", "../",
        ];
        for prefix in prefixes {
            let wanted: Vec<_> =
                keys.iter().filter(|key| key.starts_with(prefix)).cloned().collect();
            assert_eq!(self.listed(prefix).await?, wanted, "under the prefix {prefix:?}");
        }
        Ok(())
    }
}
