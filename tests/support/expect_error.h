#pragma once

#include <gmock/gmock.h>

#include "vestige/error.h"

/// `statement` throws `Type`, and the message holds `text`.
#define EXPECT_ERROR(statement, Type, text) \
  EXPECT_THAT([&] { static_cast<void>(statement); }, testing::ThrowsMessage<Type>(testing::HasSubstr(text)))
