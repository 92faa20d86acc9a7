mod bad_files;
mod bench;
mod cfd;
mod cfd_blocks;
mod editor;
mod export;
mod recorded;
mod text;
