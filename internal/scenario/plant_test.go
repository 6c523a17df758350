package scenario

import "testing"

func TestAPlantThatSaysNothingIsARealDeviceWithNoModel(t *testing.T) {
	s := &Scenario{Plant: Plant{Type: "forgotten"}}
	_, modelled := s.Modelled()
	if s.Plant.Simulated() || !s.Plant.Device() || modelled {
		t.Errorf("simulated %v, a device %v, modelled %v", s.Plant.Simulated(), s.Plant.Device(), modelled)
	}
}
