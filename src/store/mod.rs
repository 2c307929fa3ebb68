//! From a recipe to a mapped archive: the only library code that touches files.

mod contents;
mod recipe;
