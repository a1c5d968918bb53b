//! Output that appears whole or not at all.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use crate::Error;

/// A buffered file that has no name until [`commit`](Self::commit), which replaces any earlier file in one step.
/// Dropping it, or killing the process, leaves nothing behind.
///
/// ```no_run
/// use std::io::Write;
/// let mut file = talus_format::AtomicFile::create("notes.txt")?;
/// file.write_all(b"whole").map_err(|cause| file.error(cause))?;
/// file.commit()?;
/// # Ok::<(), talus_format::Error>(())
/// ```
#[derive(Debug)]
pub struct AtomicFile {
    name: String,
    path: PathBuf,
    file: BufWriter<File>,
}

impl AtomicFile {
    /// Fails at once if the folder is missing or read-only, or if `path` is not a regular file. A symbolic link is
    /// followed.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let path = fs::canonicalize(&path).unwrap_or_else(|_| path.as_ref().to_owned());
        let file = match fs::metadata(&path) {
            Ok(found) if found.is_dir() => Err(io::Error::other("it is a folder; name a file")),
            Ok(found) if !found.is_file() => Err(io::Error::other("it is not a regular file")),
            _ if path.file_name().is_none() => Err(io::Error::other("the path names no file")),
            _ if !folder_of(&path).is_dir() => {
                Err(io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"))
            }
            _ => nameless_file(folder_of(&path)),
        };
        match file {
            Ok(file) => Ok(Self { name, path, file: BufWriter::with_capacity(1 << 18, file) }),
            Err(cause) => Err(Error::Write { name, cause }),
        }
    }

    /// Writes a whole file.
    pub fn write(path: impl AsRef<Path>, bytes: &[u8]) -> Result<(), Error> {
        let mut file = Self::create(path)?;
        file.write_all(bytes).map_err(|cause| file.error(cause))?;
        file.commit()
    }

    /// Adds this file's name to a failure to write it.
    pub fn error(&self, cause: io::Error) -> Error {
        Error::Write { name: self.name.clone(), cause }
    }

    /// Puts the file in its place.
    pub fn commit(mut self) -> Result<(), Error> {
        self.publish().map_err(|cause| self.error(cause))
    }

    pub(crate) fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    fn publish(&mut self) -> io::Result<()> {
        self.file.flush()?;
        let (file, folder) = (self.file.get_mut(), folder_of(&self.path));
        let mut names = tempfile::Builder::new();
        names.prefix(".talus-");
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{AtFlags, CWD, linkat};
            file.sync_data()?;
            let handle = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
            let link = |name: &Path| Ok(linkat(CWD, &handle, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
            if let Ok(linked) = names.make_in(folder, link) {
                return linked.persist(&self.path).map_err(|failure| failure.error);
            }
        }
        // Where a nameless file cannot be given a name, a copy has one for as short a time as can be.
        #[cfg(unix)]
        names.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut copy = names.tempfile_in(folder)?;
        file.rewind()?;
        io::copy(file, copy.as_file_mut())?;
        copy.as_file().sync_data()?;
        // On Windows the standard library can replace a file that is open, and `persist` cannot.
        let (_, name) = copy.keep()?;
        fs::rename(&name, &self.path).inspect_err(|_| drop(fs::remove_file(&name)))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn nameless_file(folder: &Path) -> io::Result<File> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Mode, OFlags, open};
        if let Ok(file) = open(folder, OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC, Mode::from_raw_mode(0o666)) {
            return Ok(file.into());
        }
    }
    tempfile::tempfile_in(folder)
}
