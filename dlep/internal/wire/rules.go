package wire

// The groups of items that section 12 lists together.
const (
	statusItem ItemSet = 1 << Status
	macItem    ItemSet = 1 << MACAddress
	greeting   ItemSet = 1<<PeerType | 1<<HeartbeatInterval
	extensions ItemSet = 1 << ExtensionsSupported
	points     ItemSet = 1<<IPv4ConnectionPoint | 1<<IPv6ConnectionPoint
	hosts      ItemSet = 1<<IPv4Address | 1<<IPv6Address
	addresses          = hosts | 1<<IPv4Subnet | 1<<IPv6Subnet
	// repeatable items may come more than once, with different values.
	repeatable = points | addresses | extensions

	requestable ItemSet = 1<<ReceiveRate | 1<<TransmitRate | 1<<Latency
	// MandatoryMetrics are those that every modem declares (12.6).
	MandatoryMetrics = requestable | 1<<MaxReceiveRate | 1<<MaxTransmitRate
	metrics          = MandatoryMetrics | 1<<Resources | 1<<ReceiveQuality | 1<<TransmitQuality | 1<<MTU
)

// rule says who may send a signal or message, and with which items.
type rule struct {
	from               Role
	required, optional ItemSet
}

var signalRules = [...]rule{
	PeerDiscovery &^ signalBit: {Router, 0, 1 << PeerType},       // 12.3
	PeerOffer &^ signalBit:     {Modem, 0, 1<<PeerType | points}, // 12.4
}

var messageRules = [...]rule{
	SessionInitialization:         {Router, greeting, extensions | addresses},                                          // 12.5
	SessionInitializationResponse: {Modem, statusItem | greeting | MandatoryMetrics, extensions | addresses | metrics}, // 12.6

	SessionUpdate:               {Router | Modem, 0, addresses | metrics},           // 12.7
	SessionUpdateResponse:       {Router | Modem, statusItem, 0},                    // 12.8
	SessionTermination:          {Router | Modem, statusItem, 0},                    // 12.9
	SessionTerminationResponse:  {Router | Modem, 0, 0},                             // 12.10
	DestinationUp:               {Modem, macItem, addresses | metrics},              // 12.11
	DestinationUpResponse:       {Router, macItem | statusItem, 0},                  // 12.12
	DestinationAnnounce:         {Router, macItem, hosts},                           // 12.13
	DestinationAnnounceResponse: {Modem, macItem | statusItem, addresses | metrics}, // 12.14
	DestinationDown:             {Router | Modem, macItem, 0},                       // 12.15
	DestinationDownResponse:     {Router | Modem, macItem | statusItem, 0},          // 12.16
	DestinationUpdate:           {Modem, macItem, addresses | metrics},              // 12.17
	LinkCharacteristicsRequest:  {Router, macItem, requestable},                     // 12.18
	LinkCharacteristicsResponse: {Modem, macItem | statusItem, metrics},             // 12.19
	Heartbeat:                   {Router | Modem, 0, 0},                             // 12.20
}

// ruleFor returns the zero rule for a type that RFC 8175 does not define.
func ruleFor(t Type, from Role) rule {
	rules, index := messageRules[:], t&^signalBit
	if t&signalBit != 0 {
		rules = signalRules[:]
	}
	if int(index) >= len(rules) {
		return rule{}
	}
	found := rules[index]
	if t == SessionUpdate && from == Router {
		found.optional &^= metrics
	}
	return found
}

// widths is the length of each metric's value.
var widths = [...]uint8{
	MaxReceiveRate: 8, MaxTransmitRate: 8, ReceiveRate: 8, TransmitRate: 8, Latency: 8,
	Resources: 1, ReceiveQuality: 1, TransmitQuality: 1, MTU: 2,
}

// valid checks the length and range of an item that RFC 8175 defines. Reserved
// flags are left alone.
func (i Item) valid() bool {
	switch size := len(i.Value); i.Type {
	case Status, PeerType:
		return size >= 1
	case IPv4ConnectionPoint:
		return size == 5 || size == 7
	case IPv6ConnectionPoint:
		return size == 17 || size == 19
	case HeartbeatInterval:
		return size == 4 && i.number() != 0
	case ExtensionsSupported:
		return size%2 == 0
	case MACAddress:
		return size == 6 || size == 8
	case IPv4Address:
		return size == 5
	case IPv6Address:
		return size == 17
	case IPv4Subnet:
		return size == 6 && i.Value[5] <= 32
	case IPv6Subnet:
		return size == 18 && i.Value[17] <= 128
	case Resources, ReceiveQuality, TransmitQuality:
		return size == 1 && i.Value[0] <= 100
	default:
		return size == int(widths[i.Type])
	}
}
