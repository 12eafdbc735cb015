#pragma once

#include "config/store/store.h"
#include "daemon/data_path.h"
#include "daemon/pair/pair.h"
#include "web/backend.h"

namespace mbp::daemon {

/// Answers the web layer from the store and the data path.
class Backend final : public web::Backend {
 public:
  Backend(DataPath& data_path, config::Store& store, Pair& own_pair, mbp::journal::Journal* kept = nullptr)
      : data_path_{data_path}, store_{store}, pair_{own_pair}, journal_{kept} {}

  bool with_bridge(const std::function<void(routing::Bridge&)>& action) override;
  std::shared_ptr<const web::ConfigInForce> config() override;
  Expected<web::Saved, web::SaveError> save(const web::SaveRequest& request) override;
  std::vector<web::Version> history() override;
  std::optional<std::string> version_text(const std::string& id) override;
  std::string diff(const std::string& before, const std::string& after) override;
  web::PairReport pair() override { return pair_.report(); }
  Expected<void> set_role(routing::PairRole role, const std::string& author) override {
    return pair_.set_role(role, author);
  }
  mbp::journal::Journal* journal() override { return journal_; }
  web::HostInfo host() override;
  Expected<std::vector<web::InterfaceInfo>> interfaces() override;
  web::CockpitInfo cockpit() override;
  std::vector<web::LogLine> recent_log() override;
  std::vector<web::CertificateInfo> certificates() override;

 private:
  DataPath& data_path_;
  config::Store& store_;
  Pair& pair_;
  mbp::journal::Journal* journal_;
};

}  // namespace mbp::daemon
