#pragma once

#include "host/base/file.h"
#include "host/base/image_rows.h"

namespace vestige::io {

/// JPEG, PNG or TIFF, told apart by content. Grey becomes RGB, alpha is dropped, and the image is turned upright
/// as its EXIF orientation says.
std::unique_ptr<RowReader> open_image(const Path& file);
std::unique_ptr<RowReader> open_image(const Path& file, const MappedFile& mapped);

Image read_image(const Path& file);

bool has_image_extension(const Path& file);

/// The photos in `folder`, in natural order.
std::vector<Path> list_images(const Path& folder);

/// `orientation` is EXIF's number from 1 to 8. Any but 1 needs the whole image in memory.
std::unique_ptr<RowReader> upright(std::unique_ptr<RowReader> stored, int orientation);

/// As `upright`, but whatever the orientation it reads `stored` in one call, when the first row is asked for.
std::unique_ptr<RowReader> turned(std::unique_ptr<RowReader> stored, int orientation);

/// Of an EXIF block; 1 if it has none.
int exif_orientation(std::string_view exif);

/// Throws InputError for a size that a file of `file_bytes` cannot hold.
void check_image_size(const Path& file, std::size_t width, std::size_t height, std::size_t file_bytes);

/// As PNG or JPEG, by the name.
void write_picture(const Path& file, const Image& picture);

}  // namespace vestige::io
