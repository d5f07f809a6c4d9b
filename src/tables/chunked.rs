//! A vector that is cheap to clone and to change afterwards, and nearly as quick to read as a plain one.

use std::sync::Arc;

const WIDTH: usize = 32;

/// Grows with default values on demand. A change copies the 32 items around it.
#[derive(Clone, Default)]
pub struct Chunked<T>(Arc<Vec<Arc<[T; WIDTH]>>>);

impl<T: Clone + Default> Chunked<T> {
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.0.get(index / WIDTH)?.get(index % WIDTH)
    }

    #[inline]
    #[expect(
        clippy::indexing_slicing,
        reason = "grown to hold the index just before"
    )]
    pub fn edit(&mut self, index: usize) -> &mut T {
        let groups = Arc::make_mut(&mut self.0);
        if groups.len() <= index / WIDTH {
            groups.resize_with(index / WIDTH + 1, Arc::default);
        }
        &mut Arc::make_mut(&mut groups[index / WIDTH])[index % WIDTH]
    }

    /// Every item, the defaults that fill the last group included.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|group| group.iter())
    }
}
