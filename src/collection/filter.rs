//! Which documents a query admits: those in its folders and its ranges.

use std::path::PathBuf;

use super::{Collection, Query, keys};
use crate::error::{Result, invalid};
use crate::field::{ColumnType, FieldType};
use crate::index::{ColumnField, DocAddress};
use crate::paths;
use crate::rank::Filter;

impl Collection {
    /// `None` if the query admits every document.
    pub(super) fn filter(&self, query: &Query) -> Result<Option<Filter>> {
        if query.under.is_empty() && query.ranges.is_empty() {
            return Ok(None);
        }
        let snapshot = self.snapshot();
        let mut admitted =
            if query.under.is_empty() { snapshot.addresses().collect() } else { self.addresses_under(&query.under) };
        for range in &query.ranges {
            let column = self.integer_column(&range.column)?;
            admitted.retain(|&address| column.integer(address).is_some_and(|value| range.values.contains(&value)));
        }
        Ok(Some(Filter::new(snapshot, admitted)))
    }

    fn integer_column(&self, name: &str) -> Result<ColumnField> {
        let fields = &self.snapshot().manifest.fields;
        let mut of_integers = fields.iter().filter(|field| field.storage == FieldType::Column(ColumnType::Integer));
        match of_integers.find(|field| field.name == name).and_then(|field| self.snapshot().column(field)) {
            Some(column) => Ok(column),
            None => invalid!("the collection {} has no column of integers called {name:?}", self.name()),
        }
    }

    /// The documents below any of the folders, each perhaps more than once.
    pub(crate) fn addresses_under(&self, folders: &[PathBuf]) -> Vec<DocAddress> {
        let mut addresses = Vec::new();
        for folder in folders {
            let folder = paths::resolve(folder);
            let with_slash = folder.join("");
            let holds_root = self.folder().is_some_and(|root| root.starts_with(&folder));
            let mut prefixes = if holds_root { vec![Vec::new()] } else { self.inner.keys.of_path(&with_slash) };
            // A vector without a file may have a path for its name.
            prefixes.push(keys::of_record(b"", paths::to_bytes(&with_slash)));
            for prefix in prefixes {
                addresses.extend(self.snapshot().with_prefix(&prefix));
            }
        }
        addresses
    }
}
