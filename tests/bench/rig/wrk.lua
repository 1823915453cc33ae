-- Prints wrk's results as JSON. The arguments are KEY=VALUE:
--   pause=MS   waits between a reply and the next request
--   patch=N    sets a random weight among the first N in each request
--   insert=N   adds an item with 200 bytes of data in each request. Its value is N, plus the number
--              of requests so far, plus noise, so that it always evicts the worst.
--   mate=1     with insert: asks for a pair of parents in every second request
--   birth=apart, birth=batch
--              with insert: asks for parents with their data, in every second request or in a batch
--   post=BODY  posts this body
--   paths=LIST gets these paths in turn, which have spaces between
--
-- wrk is fastest while request(), response() and delay() are undefined.

local PREPARED_PATCHES = 65536
local NOISE = 500

local function prepare_patches(items)
   local requests, sent = {}, 0
   for i = 1, PREPARED_PATCHES do
      local body = string.format('{"set":[[%d,%.17g]]}', math.random(0, items - 1), math.random())
      requests[i] = wrk.format("PATCH", nil, nil, body)
   end
   return function()
      sent = sent % PREPARED_PATCHES + 1
      return requests[sent]
   end
end

local function inserts(value, format)
   local body = '{"items":[{"value":%.3f,"data":"' .. string.rep("g", 198) .. '"}]}'
   return function()
      value = value + 1
      return format(string.format(body, value + NOISE * math.random()))
   end
end

local function post(body)
   return wrk.format("POST", nil, nil, body)
end

local function with_parents(parents)
   local batch = '{"requests":[{"method":"POST","path":"%s","body":%s},{"path":"%s"}]}'
   return function(body)
      return wrk.format("POST", "/v1/batch", nil, string.format(batch, wrk.path, body, parents))
   end
end

local function in_turn(paths)
   local requests, sent = {}, 0
   for path in paths:gmatch("%S+") do table.insert(requests, wrk.format("GET", path)) end
   return function()
      sent = sent % #requests + 1
      return requests[sent]
   end
end

local function alternate(first, second)
   local is_first = false
   return function()
      is_first = not is_first
      return is_first and first() or second
   end
end

function init(arguments)
   local parents, least = wrk.path:gsub("items$", "parents?include=data"), nil
   for _, argument in ipairs(arguments) do
      local key, text = argument:match("(%a+)=(.*)")
      local value = tonumber(text)
      if key == "pause" then delay = function() return value end end
      if key == "patch" then
         math.randomseed(os.time())
         request = prepare_patches(value)
      end
      if key == "insert" then request, least = inserts(value, post), value end
      if argument == "birth=apart" then request = alternate(request, wrk.format("GET", parents)) end
      if argument == "birth=batch" then request = inserts(least, with_parents(parents)) end
      if key == "post" then wrk.method, wrk.body = "POST", text end
      if key == "paths" then request = in_turn(text) end
      if key == "mate" then
         request = alternate(request, wrk.format("GET", (wrk.path:gsub("items$", "parents"))))
      end
   end
end

function done(summary, latency)
   local errors = summary.errors
   print(string.format(
      '{"replies":%d,"bytes":%d,"seconds":%f,"errors":%d,"median_us":%d,"p99_us":%d,"worst_us":%d}',
      summary.requests, summary.bytes, summary.duration / 1e6,
      errors.connect + errors.read + errors.write + errors.status + errors.timeout,
      latency:percentile(50), latency:percentile(99), latency.max))
end
