#include "host/share/client_socket.h"

#include <openssl/err.h>
#include <poll.h>

#include <utility>

namespace vestige::share {
namespace {

constexpr int kSliceMs = 50;  // A wait looks this often at whether the server is stopping.

Clock::duration seconds(double count) {
  return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(count));
}

}  // namespace

std::shared_ptr<SSL_CTX> tls_context(const Path& certificate, const Path& private_key) {
  std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  if (!context) throw Error("TLS cannot be set up");
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_ENABLE_PARTIAL_WRITE);
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return 0; });  // A service has no terminal.
  for (const Path& file : {certificate, private_key}) static_cast<void>(MappedFile(file));  // For its clearer error.
  if (SSL_CTX_use_certificate_chain_file(context.get(), certificate.c_str()) != 1)
    fail(certificate, "is no certificate in PEM");
  if (SSL_CTX_use_PrivateKey_file(context.get(), private_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1)
    fail(private_key, "is not the certificate's private key, in PEM and without a password");
  return context;
}

ClientSocket::ClientSocket(int socket, SSL_CTX* tls, const Pace& pace, const std::atomic<bool>& is_stopping)
    : socket_(socket),
      tls_(tls != nullptr ? SSL_new(tls) : nullptr, SSL_free),
      pace_(pace),
      is_stopping_(is_stopping),
      deadline_(patience_end()),
      gives_up_at_(deadline_),
      is_dropped_(tls != nullptr && !tls_) {
  ::fcntl(socket_, F_SETFL, ::fcntl(socket_, F_GETFL) | O_NONBLOCK);
  if (!tls_) return;
  SSL_set_fd(tls_.get(), socket_);
  SSL_set_accept_state(tls_.get());
}

ClientSocket::~ClientSocket() { ::close(socket_); }

Clock::time_point ClientSocket::patience_end() const { return Clock::now() + seconds(pace_.patience_s); }

/// Bytes earn time, but none can be saved up for later.
void ClientSocket::credit(std::size_t bytes) {
  deadline_ = std::min(patience_end(), deadline_ + seconds(static_cast<double>(bytes) / pace_.least_bytes_per_s));
}

bool ClientSocket::wait_for(short events, bool is_writing) {
  constexpr double kLastAnswerS = 2;
  gives_up_at_ = deadline_;
  for (pollfd wanted{socket_, events};;) {
    if (is_stopping_) stop_deadline_ = std::min(stop_deadline_, Clock::now() + seconds(is_writing ? kLastAnswerS : 0));
    if (is_dropped_ || Clock::now() >= std::min(deadline_, stop_deadline_)) return false;
    if (::poll(&wanted, 1, kSliceMs) > 0) return true;
  }
}

ssize_t ClientSocket::transfer(char* bytes, std::size_t size, bool is_writing) {
  const int count = static_cast<int>(std::min<std::size_t>(size, 1 << 20));
  for (short events = is_writing ? POLLOUT : POLLIN; !is_dropped_ && (is_writing || !is_stopping_);) {
    ssize_t moved = 0;
    bool must_wait = false;
    if (tls_) {
      ERR_clear_error();
      moved = is_writing ? SSL_write(tls_.get(), bytes, count) : SSL_read(tls_.get(), bytes, count);
      const int error = SSL_get_error(tls_.get(), static_cast<int>(moved));
      must_wait = error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE;
      events = error == SSL_ERROR_WANT_WRITE ? POLLOUT : POLLIN;
    } else {
      moved = is_writing ? ::send(socket_, bytes, count, MSG_NOSIGNAL) : ::recv(socket_, bytes, count, 0);
      must_wait = moved < 0 && (errno == EAGAIN || errno == EINTR);
    }
    if (moved > 0) gives_up_at_ = Clock::time_point::max();
    if (!must_wait) return moved;
    if (!wait_for(events, is_writing)) break;
  }
  return -1;
}

ClientSocket::Header ClientSocket::receive_header() {
  constexpr std::size_t kLongestHeader = 16384;
  while (received_.find("\n\r\n") == std::string::npos) {
    char piece[4096];
    if (received_.size() >= kLongestHeader) return Header::too_long;
    const ssize_t count = transfer(piece, std::min(sizeof piece, kLongestHeader - received_.size()), false);
    if (count <= 0) return Clock::now() >= deadline_ && !received_.empty() ? Header::late : Header::absent;
    received_.append(piece, count);
  }
  deadline_ = patience_end();
  return Header::whole;
}

ssize_t ClientSocket::read(char* to, std::size_t size) {
  if (next_ < received_.size()) {
    const std::size_t count = received_.copy(to, size, next_);
    next_ += count;
    return static_cast<ssize_t>(count);
  }
  if (std::exchange(is_answering_, false)) deadline_ = patience_end();
  const ssize_t count = transfer(to, size, false);
  if (count > 0) credit(count);
  return count;
}

ssize_t ClientSocket::write(const char* from, std::size_t size) {
  // The time that the server took is not the client's fault.
  if (!std::exchange(is_answering_, true)) deadline_ = patience_end();
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = transfer(const_cast<char*>(from) + done, size - done, true);
    if (count <= 0) return -1;
    credit(count);
    done += count;
  }
  return static_cast<ssize_t>(size);
}

void ClientSocket::linger() {
  constexpr double kLongestS = 1;
  if (tls_ && SSL_is_init_finished(tls_.get()) != 0) SSL_shutdown(tls_.get());
  ::shutdown(socket_, SHUT_WR);
  deadline_ = Clock::now() + seconds(kLongestS);
  for (char unread[16384]; wait_for(POLLIN, false) && ::recv(socket_, unread, sizeof unread, 0) > 0;) {
  }
}

}  // namespace vestige::share
